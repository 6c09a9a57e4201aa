// `replace` and `missing`, in whole jobs.
import { sql } from 'drizzle-orm';
import { boolean, integer, pgTable, serial } from 'drizzle-orm/pg-core';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { arrayReader, defineJob, RecordError, tableUpdater, tableWriter } from 'towpath';
import { collect, latch, range, unique, useEngine } from '../../../support/engine.js';

const engine = useEngine();
const items = pgTable('items', { id: integer().primaryKey(), qty: integer(), active: boolean() });
const parts = pgTable('parts', { itemId: integer('item_id').references(() => items.id), n: integer() });
beforeEach(() =>
  engine.query(`drop schema public cascade; create schema public;
    create table items (id int primary key, qty int not null check (qty >= 0), active boolean default true);
    insert into items select id, 0 from generate_series(1, 4) id`),
);
const stages = () =>
  engine.column(`select oid::regclass::text from pg_class where relname ~ '^towpath_stage' and relkind = 'r'`);
afterEach(async () => {
  for (const stage of await stages()) await engine.query(`drop table ${stage}`);
});

const REPLACE = { replace: true };
const DELETE = { onConflict: 'update', missing: 'delete' };
const OLD = '1:0 2:0 3:0 4:0';
const given = (...ids) => ids.map((id) => (typeof id === 'object' ? id : { id, qty: 1 }));
const content = async (query = engine.query) =>
  (await query('select id, qty from items order by id')).map(({ id, qty }) => `${id}:${qty}`).join(' ');
const jobOf = (rows, build, name = unique('job')) =>
  defineJob(name).step('load', (step) => build(step.readFrom(arrayReader(rows))));
const load = (rows, options, more = (step) => step, name = undefined) =>
  jobOf(rows, (step) => more(step.writeTo(tableWriter(items, options))), name);
const skipping = (step) => step.skip({ max: 10 });
const reasons = async ({ executionId }) =>
  (await collect(engine.client.rejects(executionId))).map(({ error }) => error.message);

describe.each([
  ['replace', REPLACE],
  ['missing', DELETE],
])('%s', (mode, options) => {
  test('nothing goes before the step completes, over lanes and resumes, and no stage is left', async () => {
    const job = load(given(...range(8, 3)), options, (step) => step.parallel(2).chunkSize(1));
    expect((await engine.run(job, {}, { limit: 3 })).status).toBe('stopped');
    expect(await content()).toMatch(mode === 'replace' ? /^1:0 2:0 3:0 4:0$/ : /^1:0 2:0 /);
    expect(await engine.column(`select relpersistence from pg_class where oid = $1::regclass`, await stages())).toEqual(
      ['p'],
    );
    const rehearsal = await engine.run(job, {}, { dryRun: true });
    expect(rehearsal.steps[0].notes.join()).toContain('A dry run does not');
    expect(await content()).toMatch(/^1:0 2:0 /);
    expect((await engine.run(job)).error).toBeUndefined();
    expect(await content()).toBe('3:1 4:1 5:1 6:1 7:1 8:1 9:1 10:1');
    expect(await stages()).toEqual([]);
  });

  test('the partitions that have not begun cannot go on with a plain writer', async () => {
    const name = unique('job');
    const failing = (writer, fails) =>
      jobOf(
        given(...range(8, 11)),
        (step) =>
          step
            .processWith((row) => (fails && row.id > 12 ? Promise.reject(new Error('Not now.')) : row))
            .writeTo(writer)
            .parallel(1),
        name,
      );
    expect((await engine.run(failing(tableWriter(items, options), true))).steps[0].itemsWritten).toBe(2);
    expect((await engine.run(failing(tableWriter(items)))).error.message).toContain('cannot go on with');
    await engine.run(failing(tableWriter(items, { ...options, maxShrink: 1 })));
    expect(await content()).toBe('11:1 12:1 13:1 14:1 15:1 16:1 17:1 18:1');
  });

  test('a chunk that is tried again, and a stop, lose and double nothing', async () => {
    const [reached, released] = [latch(), latch()];
    const tried = new Set();
    const process = async (row) => {
      if (row.id === 6) await (reached.open(), released);
      if (row.id % 2 === 0 && !tried.has(row.id) && tried.add(row.id)) throw new TypeError('Busy');
      return row;
    };
    const job = jobOf(given(...range(8, 3)), (step) =>
      step
        .processWith(process)
        .writeTo(tableWriter(items, options))
        .retry({ on: [TypeError], maxAttempts: 3, delay: 0 })
        .chunkSize(2),
    );
    const handle = await engine.start(job);
    await reached;
    await engine.client.stop(handle.executionId, { force: true });
    released.open();
    expect((await handle.result()).status).toBe('stopped');
    expect(await content()).toMatch(/^1:0 2:0 /);
    expect((await engine.run(job)).steps[0]).toMatchObject({ success: true, itemsWritten: 8 });
    expect(await content()).toBe('3:1 4:1 5:1 6:1 7:1 8:1 9:1 10:1');
  });

  test('a cut-off input fails the step, which resumes with a higher maxShrink', async () => {
    const name = unique('job');
    const { error } = await engine.run(load(given(1), options, undefined, name));
    expect(error.message).toMatch(/"items" would lose 3 of its 4 rows.*raise `maxShrink` to 0.75/);
    expect(await engine.column('select count(*)::int from items')).toEqual([4]);
    await engine.run(load(given(1), { ...options, maxShrink: 0.75 }, undefined, name));
    expect(await content()).toBe('1:1');
  });

  test('a change of mode or a lost stage is refused, and a fresh start or abandoning drops the stage', async () => {
    const name = unique('job');
    const job = load(given(1, 2, 3), options, undefined, name);
    await engine.run(job, {}, { limit: 1 });
    const changed = await engine.run(load(given(1, 2, 3), { onConflict: 'update' }, undefined, name));
    expect(changed.error.message).toContain(`was begun with a tableWriter with ${mode}`);
    const first = await stages();
    await engine.run(job, {}, { limit: 1, fromStart: true });
    const second = await stages();
    expect([second.length, second[0] === first[0]]).toEqual([1, false]);
    await engine.query(`drop table ${second[0]}`);
    expect((await engine.run(job)).error.message).toContain('its staging table was dropped');
    const { executionId } = await engine.run(job, {}, { limit: 1, fromStart: true });
    await engine.client.abandon(executionId);
    expect(await stages()).toEqual([]);
  });

  test("it acts as the step's role, on the rows that its policy shows", async () => {
    const role = unique('role');
    await engine.query(`create role ${role}; grant all on items to ${role}; grant usage on schema public to ${role};
      alter table items enable row level security; create policy own on items using (id > current_setting('app.above')::int)`);
    const job = load(given(4, 5), options, (step) => step.settings({ role, 'app.above': '2' }));
    expect((await engine.run(job)).error.message).toContain('Grant it USAGE and CREATE');
    await engine.query(`grant create on schema public to ${role}`);
    expect((await engine.run(job)).error).toBeUndefined();
    expect(await content()).toBe('1:0 2:0 4:1 5:1');
    await engine.query(`drop owned by ${role}; drop role ${role}`);
  });
});

describe('replace', () => {
  test('an older snapshot keeps the old rows, and a view goes on showing the table', async () => {
    await engine.query('create view shown as select id from items; create index on items (qty)');
    const other = await engine.database.pool.connect();
    try {
      await other.query('begin isolation level repeatable read; select 1');
      await engine.run(load(given(7, 8), REPLACE));
      expect(await content(async (text) => (await other.query(text)).rows)).toBe(OLD);
    } finally {
      other.release(true);
    }
    expect(await engine.column('select id from shown order by id')).toEqual([7, 8]);
  });

  test('what its constraints and foreign keys would refuse is a bad record, by the name of the table', async () => {
    await engine.query(`create table sizes (n int primary key); insert into sizes values (0), (1);
      alter table items add foreign key (qty) references sizes`);
    const rows = given(1, 1, { id: 2, qty: -1 }, { id: 3 }, { id: 4, qty: 9 }, 5);
    expect(await reasons(await engine.run(load(rows, REPLACE, skipping)))).toEqual([
      expect.stringContaining('unique constraint "items_pkey"'),
      expect.stringContaining('relation "items" violates check constraint "items_qty_check"'),
      expect.stringContaining('"qty" of relation "items" violates not-null'),
      expect.stringContaining('"items_qty_fkey". Key (qty)=(9) is not present'),
    ]);
    expect(await content()).toBe('1:1 5:1');
  });

  test('a trigger mends or refuses each row, and leaves its mark once', async () => {
    await engine.query(`create table log (id int);
      create function f() returns trigger language plpgsql as $$ begin
        if new.id = 3 then raise check_violation using message = 'Not three'; end if;
        new.qty = coalesce(new.qty, 0) + 10; insert into log values (new.id); return new; end $$;
      create trigger t before insert on items for each row execute function f()`);
    const result = await engine.run(load(given(1, 3, { id: 5 }), REPLACE, skipping));
    expect(await reasons(result)).toEqual([expect.stringContaining('Not three')]);
    expect(await content()).toBe('1:11 5:10');
    expect(await engine.column('select id from log order by id')).toEqual([1, 5]);
  });

  test('a row with no partition is a bad record, and numbers come from the sequences of the table', async () => {
    await engine.query(`create table split (id int generated always as identity, n serial, k int, twice int generated always as (2 * k) stored)
      partition by range (k); create table low partition of split for values from (0) to (5); insert into split (k) values (1)`);
    const split = pgTable('split', { n: serial(), k: integer() });
    const job = jobOf([{ k: 2 }, { k: 9 }], (step) => skipping(step.writeTo(tableWriter(split, REPLACE)).chunkSize(1)));
    expect(await reasons(await engine.run(job))).toEqual([expect.stringContaining('no partition')]);
    expect(await engine.query('select * from split')).toEqual([{ id: 2, n: 2, k: 2, twice: 4 }]);
  });

  test('rows that others refer to are changed in place, so that only the children of those that go cascade', async () => {
    await engine.query(
      'create table parts (item_id int references items on delete cascade); insert into parts values (1), (2)',
    );
    const strangers = await engine.run(load(given(5, 6, 7, 8), REPLACE));
    expect(strangers.error.message).toContain('would lose 4 of its 4 rows, whose (id) the input does not have');
    await engine.run(load(given(2, 3, 5), REPLACE));
    expect(await content()).toBe('2:1 3:1 5:1');
    expect(await engine.column('select item_id from parts')).toEqual([2]);
  });

  test('a row that cannot go fails the step, which resumes once it can', async () => {
    await engine.query(
      'create table parts (item_id int references items deferrable initially deferred); insert into parts values (1)',
    );
    const job = load(given(2, 3), REPLACE);
    expect((await engine.run(job)).error.message).toMatch(/refused the change that completes the step.*\(id\)=\(1\)/);
    expect(await content()).toBe(OLD);
    await engine.query('delete from parts');
    await engine.run(job);
    expect(await content()).toBe('2:1 3:1');
  });

  test('a dry run beside an updater, which forgets each chunk, changes nothing', async () => {
    await engine.query('create table parts (item_id int, n int)');
    const job = jobOf(given(1, 2), (step) =>
      step
        .writeTo(tableUpdater(items))
        .writeTo(tableWriter(parts, REPLACE), ({ id }) => ({ n: id }))
        .chunkSize(1),
    );
    expect((await engine.run(job, {}, { dryRun: true })).steps[0]).toMatchObject({ success: true, itemsWritten: 2 });
    expect([await content(), await stages()]).toEqual([OLD, []]);
  });
});

describe('missing', () => {
  test("a refused record's row stays, and the others go", async () => {
    const result = await engine.run(load(given(1, { id: 2, qty: -1 }, { id: 3, qty: 'a\0' }), DELETE, skipping));
    expect(result.steps[0]).toMatchObject({ errorsSkipped: 2 });
    expect(await content()).toBe('1:1 2:0 3:0');
  });

  test.each([
    ['is no key', given(1, 2, { id: 'x3', qty: 1 })],
    ['is absent', given(1, 2, { qty: 1 })],
    ['never reached the writer', given(1, 2, { id: 3, isBad: true })],
  ])("all rows stay if a skipped record's key %s", async (_, rows) => {
    const check = (row) => (row.isBad ? Promise.reject(new RecordError('No')) : row);
    const result = await engine.run(
      jobOf(rows, (step) => skipping(step.processWith(check).writeTo(tableWriter(items, DELETE)))),
    );
    expect(result.steps[0].notes).toEqual([
      expect.stringContaining('a skipped record whose key is not known (1 in all)'),
    ]);
    expect([await content(), await stages()]).toEqual(['1:1 2:1 3:0 4:0', []]);
  });

  test.each([
    ['refused', { id: -3, qty: -1 }],
    ['held back', { id: -3, qty: 0 }],
  ])('a trigger that changes keys does not cost a %s record its row', async (_, row) => {
    await engine.query(`create function f() returns trigger language plpgsql as $$ begin new.id = abs(new.id); return new; end $$;
      create trigger t before insert on items for each row execute function f();
      create trigger u before update on items for each row execute function suppress_redundant_updates_trigger()`);
    const { steps } = await engine.run(load(given(-1, -2, row), DELETE, skipping));
    expect(steps[0].notes).toEqual([expect.stringContaining('No row of "items" was taken for missing')]);
    expect(await content()).toBe('1:1 2:1 3:0 4:0');
  });

  test('all rows stay if a record is filtered, unless the writer is told otherwise', async () => {
    const job = (options) =>
      jobOf(given(1, 2, 3), (step) =>
        step.processWith((row) => (row.id === 3 ? null : row)).writeTo(tableWriter(items, options)),
      );
    expect((await engine.run(job(DELETE))).steps[0].notes).toEqual([expect.stringContaining('a filtered record')]);
    expect(await content()).toBe('1:1 2:1 3:0 4:0');
    await engine.run(job({ ...DELETE, filteredAreMissing: true }));
    expect(await content()).toBe('1:1 2:1');
  });

  test('new rows do not water maxShrink down', async () => {
    const { error } = await engine.run(load(given(...range(20, 10)), DELETE));
    expect(error.message).toContain('would lose 4 of its 4 rows');
  });

  test('`set` marks rows once, and those that are marked no longer count', async () => {
    await engine.query('update items set active = false, qty = 9 where id < 3');
    const options = { onConflict: 'update', missing: { set: { active: false, qty: sql`greatest(${items.qty}, 5)` } } };
    expect((await engine.run(load(given(4), options))).error).toBeUndefined();
    expect(await content()).toBe('1:9 2:9 3:5 4:1');
    expect(await engine.column('select id from items where active')).toEqual([4]);
  });

  test('a group that a later table refuses keeps its row, and children go before their parents', async () => {
    await engine.query(`create table parts (item_id int references items, n int check (n > 0), primary key (item_id, n));
      insert into parts select id, 7 from items`);
    const rows = [1, 1, 2, 2, 3].map((id, at) => ({ id, n: at === 3 ? -1 : at + 1 }));
    const job = jobOf(rows, (step) =>
      step
        .groupBy(({ id }) => id)
        .writeTo(tableWriter(items, DELETE), ([{ id }]) => ({ id, qty: 1 }))
        .writeTo(tableWriter(parts, { ...REPLACE, parent: parts.itemId }), (group) => group.map(({ n }) => ({ n })))
        .skip({ max: 2 }),
    );
    expect((await engine.run(job)).steps[0]).toMatchObject({ success: true, errorsSkipped: 2 });
    expect(await content()).toBe('1:1 2:0 3:1');
    expect(await engine.column(`select item_id || '.' || n from parts order by 1`)).toEqual(['1.1', '1.2', '3.5']);
  });
});

test.each([
  [{ missing: 'delete' }, "needs `onConflict: 'update'`"],
  [{ ...DELETE, ...REPLACE }, 'Choose one'],
  [{ ...DELETE, missing: 'drop' }, "`missing` is 'delete', or gives values"],
  [{ ...DELETE, missing: { set: { actve: false } } }, 'Did you mean "active"'],
  [{ ...REPLACE, maxShrink: 50 }, 'a share from 0 to 1'],
  [{ maxShrink: 0.1 }, 'needs `replace` or `missing`'],
])('%j is refused', (options, reason) => {
  expect(() => tableWriter(items, options)).toThrow(reason);
});
