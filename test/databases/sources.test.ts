import { inArray, sql } from 'drizzle-orm';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { customWriter, defineJob, queryReader, tableReader, tableWriter } from '../../src/index.js';
import { checkServers } from '../../src/workers/doctor/index.js';
import { createDatabase } from '../support/database.js';
import { BUILDERS, execute } from '../support/dialects.js';
import { collect, range, startEngine, unique, useEngine } from '../support/engine.js';
import { MARIADB } from '../support/mariadb.js';
import { needs } from '../support/optional.js';
import { numbersTable } from '../support/tables.js';
import { TcpProxy, viaPort } from '../support/tcp-proxy.js';

const copying = (reader, writer, more = (step) => step) =>
  defineJob(unique('job')).step('copy', (step) =>
    more(step.readFrom(reader).writeTo(writer).skip({ max: 1 }).chunkSize(4)),
  );

async function legacyOf(dialect) {
  const made = await createDatabase({ dialect });
  await made.pool.query(
    `create table olds (n integer primary key); insert into olds values ${range(20).map((n) => `(${n})`)}`,
  );
  const { table, integer } = BUILDERS[dialect];
  return { ...made, olds: table('olds', { n: integer().primaryKey() }) };
}

for (const dialect of ['postgres', 'mysql', 'sqlite']) {
  describe(`a source in ${dialect}`, dialect === 'mysql' ? needs(MARIADB) : {}, () => {
    let legacy;
    const from = 'legacy';
    const engine = useEngine(async () => ({
      sources: { legacy: (legacy = await legacyOf(dialect)).url, unset: undefined },
    }));
    afterAll(() => legacy.drop());

    test.each([undefined, 3])('is copied exactly once over a resume, with its rejects, on %s lanes', async (lanes) => {
      const t = await numbersTable(engine, 'check (n <> 13)');
      const job = copying(tableReader(legacy.olds, { from }), tableWriter(t.table), (step) =>
        lanes ? step.parallel(lanes) : step,
      );
      expect((await engine.run(job, {}, { maxSkips: 0 })).status).toBe('failed');
      const { executionId, steps } = await engine.run(job);
      expect(steps).toMatchObject([{ success: true, itemsRead: 20, errorsSkipped: 1 }]);
      expect(await t.values()).toEqual(range(20).filter((n) => n !== 13));
      const rejects = await collect(engine.client.rejects(executionId));
      expect(rejects.at(-1)).toMatchObject({ position: 'olds (n = 13)', record: '{"n":13}' });
    });

    test('serves a query and a load, and takes no write', async () => {
      const { olds } = legacy;
      const load = (keys, { db }) => db.select().from(olds).where(inArray(olds.n, keys));
      for (const reader of [
        queryReader((db) => db.select().from(olds), { key: 'n', from }),
        tableReader(olds, { from, load }),
      ]) {
        const t = await numbersTable(engine);
        await engine.run(copying(reader, tableWriter(t.table)));
        expect(await t.values()).toEqual(range(20));
      }
      const deleting = tableReader(olds, { from, load: (_, { db }) => execute(db, sql`delete from olds`) });
      expect(
        (
          await engine.run(
            copying(
              deleting,
              customWriter(() => {}),
            ),
          )
        ).error.message,
      ).toMatch(/read.?only/i);
      expect((await legacy.pool.query('select from olds')).rowCount).toBe(20);
    });

    test('is not resumed as another, and is seen by the doctor', async () => {
      const [name, t] = [unique('job'), await numbersTable(engine)];
      const job = (reader) =>
        defineJob(name).step('copy', (step) => step.readFrom(reader).writeTo(tableWriter(t.table)));
      await engine.run(job(tableReader(legacy.olds, { from })), {}, { limit: 3 });
      expect((await engine.run(job(tableReader(legacy.olds)))).error.message).toContain(
        'begun with a tableReader from "legacy"',
      );
      const checks = (await checkServers(engine.config)).filter((check) => check.name.startsWith('source-'));
      expect(checks.map(({ name, status }) => `${name} ${status}`)).toEqual([
        'source-legacy ok',
        'source-unset warning',
      ]);
    });
  });
}

describe('a source that cannot be read', () => {
  let legacy, proxy;
  beforeAll(async () => {
    legacy = await legacyOf('postgres');
    proxy = await new TcpProxy(Number(new URL(legacy.url).port)).listen();
  });
  afterAll(() => (proxy.close(), legacy.drop()));
  const engine = useEngine(() => ({
    sources: { legacy: viaPort(legacy.url, proxy.port), unset: '', absent: 'sqlite:/nowhere/old.db' },
  }));

  test.each([
    ['legcy', 'Did you mean "legacy"?'],
    ['unset', 'Source "unset" has no URL.'],
    ['absent', '"sources.absent" in the configuration'],
  ])('%s fails the step, and says why', async (from, message) => {
    const { error } = await engine.run(
      copying(
        tableReader(legacy.olds, { from }),
        customWriter(() => {}),
      ),
    );
    expect(error.message).toContain(message);
  });

  test('for a moment is waited for, and the destination may be of any kind', async () => {
    const own = await startEngine({ sources: engine.config.sources }, { dialect: 'sqlite' });
    onTestFinished(own.stop);
    await own.query('create table news (n integer)');
    const news = BUILDERS.sqlite.table('news', { n: BUILDERS.sqlite.integer() });
    let cuts = 0;
    const load = (keys, { db }) => (
      keys[0] === 9 && cuts++ === 0 && proxy.cut(),
      db.select().from(legacy.olds).where(inArray(legacy.olds.n, keys))
    );
    const { steps } = await own.run(copying(tableReader(legacy.olds, { from: 'legacy', load }), tableWriter(news)));
    expect([steps[0].errorsSkipped, cuts, await own.column('select n from news order by n')]).toEqual([
      0,
      2,
      range(20),
    ]);
  });

  test('with a lock is refused as the job is defined', () => {
    expect(() => tableReader(legacy.olds, { from: 'legacy', lock: 'update' })).toThrow('`lock` cannot go with `from`');
  });
});
