// What a step's code sets holds for its own statements, and for nobody else's.
import { sql } from 'drizzle-orm';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import {
  arrayReader,
  customReader,
  customWriter,
  defineJob,
  tableReader,
  tableUpdater,
  tableWriter,
} from '../../../../src/index.js';
import { createDatabase, queryOnce } from '../../../support/database.js';
import { range, startEngine, unique } from '../../../support/engine.js';

const columns = () => ({ id: integer().primaryKey(), tenant: text() });
const [source, target] = [pgTable('source', columns()), pgTable('target', columns())];
const [app, clerk] = [unique('app'), unique('clerk')];
const TENANT = "nullif(current_setting('app.tenant', true), '')";

const tasklet = (work, options?) => defineJob(unique('job')).step('work', (step) => step.execute(work, options));
const chunks = (build) => defineJob(unique('job')).step('work', build);
const setTenant = (db, tenant, isLocal = true) =>
  db.execute(sql`select set_config('app.tenant', ${tenant}, ${isLocal})`);
const ask = async (db, expression) => (await db.execute(`select ${expression} as value`)).rows[0].value;

describe.each(["towpath's pool", "the user's pool"])('on %s', (kind) => {
  let database, engine, pool;
  const admin = async (text) => [await database.pool.query({ text, rowMode: 'array' })].flat().at(-1).rows.flat();
  const policy = (table, using) =>
    admin(`alter table ${table} enable row level security; create policy own on ${table} using (${using})`);

  beforeAll(async () => {
    database = await createDatabase();
    const url = Object.assign(new URL(database.url), { username: app, password: 'secret' });
    await admin(`create role ${clerk}; create role ${app} login password 'secret' in role ${clerk};
      grant create on database ${url.pathname.slice(1)} to ${app}`);
    if (kind === "the user's pool") {
      const onConnect = (client) =>
        client.query("set app.region = 'north'; set work_mem = '5MB'; set datestyle = 'German'");
      pool = new pg.Pool({ connectionString: url.href, max: 2, onConnect });
    }
    engine = await startEngine({ database: pool ?? url.href, poolSize: 2 });
  });
  beforeEach(() =>
    admin(`drop schema if exists public, archive cascade; create schema public; create schema archive;
      create table source (id integer primary key, tenant text);
      create table target (like source including all, writer text default current_user);
      create table archive.target (like target including all);
      insert into source select n, 't' || n % 8 from generate_series(1, 1000) n;
      grant all on schema public, archive to ${clerk}; grant all on all tables in schema public, archive to ${clerk}`),
  );
  afterAll(async () => {
    await engine.stop();
    await pool?.end();
    await database.drop();
    await queryOnce(engine.database.url.replace(/[^/]*$/, 'postgres'), `drop role ${app}, ${clerk}`);
  });

  const copying = (process, configure = (step) => step, options?) =>
    chunks((step) =>
      configure(step.readFrom(tableReader(source)).processWith(process, options).writeTo(tableWriter(target))),
    );

  test.each([
    ['by name', (db, tenant) => setTenant(db, tenant)],
    ['for the session', (db, tenant) => setTenant(db, tenant, false)],
    ['by SET', (db, tenant) => db.execute(`set local app.tenant = '${tenant}'`)],
    ['inside a function', (db, tenant) => db.execute(sql`select choose('tenant', ${tenant})`)],
  ])('a tenant that a processor sets %s holds for it, and hides no row from the reader', async (_, set) => {
    await policy('source', `tenant = coalesce(${TENANT}, tenant)`);
    await admin(
      `create function choose(name text, value text) returns text return set_config('app.' || name, value, true)`,
    );
    const counts = new Set();
    let setIn;
    const process = async (row, { db }) => {
      if (row.id % 20 === 1) await set(db, row.tenant).then(async () => (setIn = await ask(db, 'now()::text')));
      // On a busy machine a chunk may end in between, and the setting with it.
      if (row.id % 20 === 19 && (await ask(db, 'now()::text')) === setIn) counts.add(await db.$count(source));
      return row;
    };
    expect(await engine.run(copying(process))).toMatchObject({ success: true, steps: [{ itemsWritten: 1000 }] });
    expect([...counts]).toEqual([125]);
  });

  test.each([
    ['always', 0],
    ['only for late rows', 400],
  ])('a setting that a view makes %s, in a plain lookup, never reaches the writer', async (_, from) => {
    await admin(`alter table target add seen text default ${TENANT};
      create view noting as select id, case when id > ${from} then set_config('app.tenant', tenant, true) end from source;
      grant select on noting to ${clerk}`);
    const process = async (row, { db }) => {
      if (row.id % 10 === 0)
        await db.execute(sql`select * from noting where id = ${row.id} and ${sql.raw(`${from}`)} >= 0`);
      return row;
    };
    const result = await engine.run(copying(process, (step) => step.chunkSize(200)));
    expect(result).toMatchObject({ success: true, steps: [{ itemsWritten: 1000 }] });
    expect(await admin('select count(*)::int, count(seen)::int from target')).toEqual([1000, 0]);
  });

  test.each([
    ['itself', "current_setting('app.tenant', true) is null or tenant = current_setting('app.tenant', true)"],
    ['by coalesce', "tenant = coalesce(current_setting('app.tenant', true), tenant)"],
    ['through a function', 'chosen() is null or tenant = chosen()'],
  ])('a policy that tells a reset setting from none %s is refused with nothing written', async (_, using) => {
    await admin(
      "create function chosen() returns text language sql as $$ select current_setting('app.tenant', true) $$",
    );
    await policy('source', using);
    // Earlier tests have left the setting empty on the pool's connections.
    await admin(`select pg_terminate_backend(pid, 10000) from pg_stat_activity where usename = '${app}'`);
    const process = async (row, { db }) => (await setTenant(db, row.tenant), row);
    const { error } = await engine.run(copying(process, (step) => step.chunkSize(10)));
    expect(error.message).toMatch(/ctx\.db.*nullif/);
    expect(await admin('select id from target')).toEqual([]);

    await engine.run(tasklet(({ db }) => setTenant(db, 't1').then(() => {})));
    expect(await engine.run(copying((row) => row))).toMatchObject({ steps: [{ itemsWritten: 1000 }] });
  });

  test("a custom reader keeps what it has set through all its chunks, and sees nothing of the processor's", async () => {
    const seen = new Set();
    const reader = customReader(async function* (after = 0, { db }) {
      await setTenant(db, 'reader');
      for (const n of range(6 - after, after + 1)) yield [await ask(db, TENANT), n];
    });
    const job = chunks((step) =>
      step
        .readFrom(reader)
        .processWith(async (read, { db }) => (await setTenant(db, 'processor'), read))
        .writeTo(customWriter(async ([read], { db }) => seen.add(`${read} ${await ask(db, TENANT)}`)))
        .chunkSize(2),
    );
    expect((await engine.run(job)).steps[0].itemsRead).toBe(6);
    expect([...seen]).toEqual(['reader null']);
  });

  test.each(['set local role', 'set role'])(
    'a writer that runs %s writes as that role, bad records and all',
    async (verb) => {
      await admin('alter table target add check (id <> 3)');
      const write = async (rows, { db }) => {
        await db.execute(`${verb} ${clerk}`);
        await db.insert(target).values(rows);
      };
      const job = chunks((step) =>
        step.readFrom(tableReader(source)).writeTo(customWriter(write)).skip({ max: 1 }).chunkSize(400),
      );
      expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsWritten: 999 }] });
      expect(await admin('select distinct writer from target')).toEqual([clerk]);
    },
  );

  test("a processor's search path, role and timeout do not reach the table writer", async () => {
    const process = async (row, { db }) => {
      if (row.id % 100 === 1)
        await db.execute(`set search_path = archive; set role ${clerk}; set statement_timeout = '1min'`);
      return row;
    };
    expect((await engine.run(copying(process))).success).toBe(true);
    expect(await admin('select writer, count(*)::int from public.target group by 1')).toEqual([app, 1000]);
  });

  test.each([
    ['a tasklet', {}],
    ['a tasklet with no transaction', { transaction: false }],
  ])('the next job finds nothing of what %s has set', async (_, options) => {
    const STATE = `concat_ws(' ', current_user, current_setting('search_path'), current_setting('timezone'), current_setting('work_mem'),
      current_setting('lock_timeout'), ${TENANT}, current_setting('app.region', true), to_regclass('pg_temp.target'))`;
    const seen = [];
    const look = tasklet(async ({ db }) => void seen.push(await ask(db, STATE)));
    const meddle = async ({ db }) => {
      await db.execute(`create temporary table target (like source); set search_path = archive; set time zone 'Asia/Tokyo';
        reset work_mem; set lock_timeout = 77; set app.tenant = 't1'; set datestyle = 'SQL'; set role ${clerk}`);
      seen.push(await ask(db, STATE));
    };
    await engine.run(look);
    expect((await engine.run(tasklet(meddle, options))).success).toBe(true);
    await engine.run(look);
    expect(seen[1]).toContain(`${clerk} archive Asia/Tokyo 4MB 77ms t1`);
    expect(seen[2]).toBe(seen[0]);
    expect((await engine.run(copying((row) => row))).success).toBe(true);
    expect(await admin('select count(*)::int from public.target')).toEqual([1000]);

    if (!pool) return;
    for (const client of [await pool.connect(), await pool.connect()]) {
      const { rows } = await client
        .query(`select ${STATE} as state, current_setting('datestyle') as style`)
        .finally(client.release);
      expect(rows).toEqual([{ state: seen[0], style: expect.stringMatching(/^German/) }]);
      expect(seen[0]).toMatch(/5MB .* north$/);
    }
  });

  test("a tasklet's search path does not send the next job's rows to another table", async () => {
    await engine.run(tasklet(({ db }) => db.execute('set search_path = archive, public')));
    for (const id of range(4)) {
      const job = chunks((step) => step.readFrom(arrayReader([{ id }])).writeTo(tableWriter(target)));
      expect((await engine.run(job)).success).toBe(true);
    }
    expect(await admin('select id from archive.target')).toEqual([]);
  });

  test('a tenant that a trigger sets hides no row from the reader', async () => {
    await policy('source', `tenant = coalesce(${TENANT}, tenant)`);
    await admin(`create function adopt() returns trigger language plpgsql as $$
        begin perform set_config('app.tenant', new.tenant, false); return new; end $$;
      create trigger adopt before insert on target for each row execute function adopt();
      alter table target add check (id <> 500)`);
    const job = copying(
      (row) => row,
      (step) => step.skip({ max: 1 }),
    );
    expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsWritten: 999, errorsSkipped: 1 }] });
  });

  test('a SET LOCAL ends with its db.transaction()', async () => {
    const seen = [];
    const work = async ({ db }) => {
      await setTenant(db, 'outer');
      await db.transaction(async (tx) => {
        await tx.execute(`set local role ${clerk}`);
        await setTenant(tx, 'inner');
        seen.push(await ask(tx, `current_user || ${TENANT}`));
      });
      seen.push(await ask(db, `current_user || ${TENANT}`));
    };
    await engine.run(tasklet(work));
    expect(seen).toEqual([`${clerk}inner`, `${app}outer`]);
  });

  test.each([
    ['bare', (db, work) => work(db)],
    ['in a transaction', (db, work) => db.transaction(work)],
  ])('concurrent processors each write as their own tenant: %s', async (_, wrap) => {
    const process = (row, { db }) =>
      wrap(db, async (on) => {
        await setTenant(on, row.tenant);
        return { id: row.id, tenant: await ask(on, TENANT) };
      });
    await admin('delete from source where id > 40');
    expect((await engine.run(copying(process, undefined, { concurrency: 4 }))).success).toBe(true);
    expect(await admin('select count(*)::int from source natural join target')).toEqual([40]);
  });

  test('what the function that makes a reader sets holds for that reader, in every chunk', async () => {
    await policy('source', `tenant = ${TENANT}`);
    const job = chunks((step) =>
      step
        .readFrom(async ({ db }) => (await setTenant(db, 't3'), tableReader(source)))
        .writeTo(tableWriter(target))
        .chunkSize(10)
        .parallel(2),
    );
    expect(await engine.run(job)).toMatchObject({ success: true, steps: [{ itemsWritten: 125 }] });
  });

  describe('.settings()', () => {
    const asTenant = ({ params }) => ({ role: clerk, 'app.tenant': params.tenant });
    beforeEach(async () => {
      for (const table of ['source', 'target']) await policy(table, "tenant = current_setting('app.tenant')");
    });

    test.each([
      ['in chunks', (step) => step.chunkSize(30), {}],
      ['in parallel', (step) => step.parallel(2), {}],
      ['in a dry run', (step) => step.chunkSize(30), { dryRun: true }],
    ])('gives a whole step to one tenant, %s', async (_, configure, options) => {
      // A check at the commit must see the tenant's rows too.
      await admin(`create function audit() returns trigger language plpgsql as $$
          begin perform from source where id = new.id; if not found then raise 'unseen'; end if; return null; end $$;
        create constraint trigger audit after insert on target initially deferred for each row execute function audit();
        alter table target add check (id <> 10)`);
      const seen = new Set();
      const count = async ({ db }) => seen.add(await db.$count(source));
      const process = async (row, context) => (row.id % 5 === 0 && (await count(context)), row);
      const job = copying(process, (step) => configure(step.settings(asTenant).when(count).skip({ max: 1 })));
      const result = await engine.run(job, { tenant: 't2' }, options);
      expect(result).toMatchObject({ success: true, steps: [{ itemsWritten: 124, errorsSkipped: 1 }] });
      expect([...seen]).toEqual([125]);
      expect(await admin('select distinct tenant, writer from target')).toEqual(options.dryRun ? [] : ['t2', clerk]);
    });

    test.each([{}, { transaction: false }])('holds for a tasklet with %j, and for an update', async (options) => {
      const job = defineJob(unique('job'))
        .step('copy', (step) =>
          step.settings(asTenant).execute(({ db }) => db.execute('insert into target table source'), options),
        )
        .step('touch', (step) => step.settings(asTenant).readFrom(tableReader(target)).writeTo(tableUpdater(target)));
      expect(await engine.run(job, { tenant: 't1' })).toMatchObject({
        success: true,
        steps: [{}, { itemsWritten: 125 }],
      });
    });

    test.each([
      [asTenant, 'the setting "app.tenant" has no value'],
      [{ work_memory: '1MB' }, 'unrecognized configuration parameter "work_memory"'],
      [() => ({ transaction_isolation: 'serializable' }), 'cannot set transaction_isolation'],
    ])('refuses what it cannot set, whatever may be skipped: %#', async (settings, words) => {
      const job = chunks((step) =>
        step
          .readFrom(arrayReader([{ id: 1 }]))
          .processWith(async (row, { db }) => (await db.execute('select'), row))
          .writeTo(customWriter(() => {}))
          .skip({ max: 9, on: [Error] })
          .settings(settings),
      );
      expect((await engine.run(job)).error?.message).toContain(words);
    });
  });
});
