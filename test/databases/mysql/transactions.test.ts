import { sql } from 'drizzle-orm';
import { int, mysqlTable } from 'drizzle-orm/mysql-core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mysql } from '../../../src/databases/mysql/driver.js';
import { arrayReader, customWriter, defineJob, tableWriter } from '../../../src/index.js';
import { latch, range, startEngine, unique, until, useEngine } from '../../support/engine.js';
import { MARIADB } from '../../support/mariadb.js';
import { needs } from '../../support/optional.js';
import { TcpProxy, viaPort } from '../../support/tcp-proxy.js';

describe('on MySQL', needs(MARIADB), () => {
  const engine = useEngine({}, { dialect: 'mysql' });
  async function numbers(rest = '') {
    const name = unique('numbers');
    await engine.query(`create table ${name} (n int primary key, v int default 0) ${rest}`);
    return {
      name,
      table: mysqlTable(name, { n: int(), v: int() }),
      values: () => engine.column(`select n from ${name} order by n`),
    };
  }
  const tasklet = (work, more = (step) => step) =>
    defineJob(unique('job')).step('work', (step) => more(step.execute(work)));

  test.each([
    ['create table made (n int)', '{ transaction: false }'],
    ['truncate THE', '{ transaction: false }'],
    ['/* a */ /*!40000 alter table THE add m int */', '{ transaction: false }'],
    ['set autocommit = 1', '.settings()'],
    ["set @a = 1, sql_mode = ''", '.settings()'],
    ['start transaction', 'cannot be run through ctx.db'],
    ['lock tables THE write', 'cannot be run through ctx.db'],
    ['insert into OLD values (1, 1)', 'stored by MyISAM'],
  ])('%s is refused, and commits nothing before it', async (text, message) => {
    const [t, old] = [await numbers(), await numbers('engine = MyISAM')];
    const { error } = await engine.run(
      tasklet(async ({ db }) => {
        await db.insert(t.table).values({ n: 1 });
        await db.execute(text.replace('THE', t.name).replace('OLD', old.name));
      }),
    );
    expect([error.message, await t.values(), await old.values()]).toEqual([expect.stringContaining(message), [], []]);
  });

  test("a step's settings hold for its own statements, and for no later one's", async () => {
    const seen = [];
    const look = async ({ db }) =>
      void seen.push((await db.execute(sql`select @tenant as tenant, @@group_concat_max_len = 99 as own`))[0][0]);
    await engine.run(tasklet(look, (step) => step.settings({ '@tenant': "a'\\", group_concat_max_len: 99 })));
    await engine.run(tasklet(({ db }) => db.execute(sql`set @tenant = 'left'`)));
    await engine.run(tasklet(look));
    expect(seen.map(({ tenant, own }) => [tenant, Number(own)])).toEqual([
      ["a'\\", 1],
      [null, 0],
    ]);
    expect((await engine.run(tasklet(look, (step) => step.settings({ sql_mode: '' })))).error.message).toContain(
      'cannot set sql_mode',
    );
  });

  test.each(['lets it through', 'swallows it'])(
    'a deadlock has the work done again, once, if the code %s',
    async (how) => {
      const [t, log] = [await numbers(), await numbers()];
      await engine.query(`insert into ${t.name} (n) values (1), (2)`);
      const holds = [latch(), latch()];
      const job = (at) =>
        defineJob(unique('job')).step('work', (step) =>
          step.readFrom(arrayReader([at])).writeTo(
            customWriter(async (_, { db }) => {
              const raise = (n) => db.execute(sql`update ${t.table} set v = v + 1 where n = ${n}`);
              await raise(at + 1);
              holds[at].open();
              await holds[1 - at];
              await (how === 'swallows it' ? raise(2 - at).catch(() => {}) : raise(2 - at));
              await db.insert(log.table).values({ n: at });
            }),
          ),
        );
      const results = await Promise.all([0, 1].map((at) => engine.run(job(at))));
      expect(results.map(({ steps }) => steps[0].retries ?? 0).sort()).toEqual([0, 1]);
      expect([await engine.column(`select v from ${t.name}`), await log.values()]).toEqual([
        [2, 2],
        [0, 1],
      ]);
    },
  );

  test("another session's statement with an emoji keeps no connection from opening", async () => {
    const sleeping = engine.query("select '😀', sleep(2)");
    await until(async () => (await engine.query('show processlist')).some(({ Info }) => Info?.includes('sleep(2)')));
    const opened = await mysql.open({ database: engine.database.url, setting: 'test' }, 1);
    await expect(opened.ping().finally(() => opened.close())).resolves.toBeUndefined();
    await sleeping;
  });

  test('a connection that goes silent in a chunk is given up, and the step goes on', async () => {
    const proxy = await new TcpProxy(Number(new URL(engine.database.url).port)).listen();
    const own = await startEngine({ database: viaPort(engine.database.url, proxy.port) }, { dialect: 'mysql' });
    onTestFinished(() => own.stop().then(() => proxy.close()));
    const t = await numbers();
    let stalls = 0;
    const job = defineJob(unique('job')).step('copy', (step) =>
      step
        .readFrom(arrayReader(range(9)))
        .processWith((n) => (n === 5 && stalls++ === 0 && proxy.stall(), { n }))
        .writeTo(tableWriter(t.table))
        .chunkSize(3),
    );
    await own.start(job);
    await until(async () => (await t.values()).length === 9, 100_000);
    expect([stalls, await t.values()]).toEqual([2, range(9)]);
  });

  test.each([
    [(url) => url.replace(/:\w+@/, ':hunter2@'), 'Access denied|Zugriff'],
    [(url) => url.replace(/:\w+@/, ':hunter2#@'), 'not a MySQL URL'],
    [(url) => `${url.split('?')[0].replace(/:\w+@/, ':hunter2@')}?sslmode=require`, 'the option "sslmode"'],
    [(url) => `${url.split('?')[0].replace(/:\w+@/, ':hunter2@')}?ssl-mode=VERIFY_IDENTITY`, 'Turn TLS on|not trusted'],
  ])('a URL that cannot be used says why, without its password: %#', async (change, message) => {
    const error = await mysql
      .open({ database: change(engine.database.url), setting: 'SOME_URL' }, 2)
      .catch((error) => error);
    expect([error.name, error.message]).toEqual(['ConfigurationError', expect.stringMatching(message)]);
    expect(error.message).toContain('SOME_URL');
    expect(error.message).not.toContain('hunter2');
  });
});
