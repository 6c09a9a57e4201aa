// What every driver must do with users' tables. To hold a new one to it, add a fixture to drivers.ts.
import { count, desc, eq, gt } from 'drizzle-orm';
import { beforeEach, describe, expect, test } from 'vitest';
import { ConcurrencyConflictError, queryReader, tableReader, tableUpdater, tableWriter } from '../../../src/index.js';
import { fanOut } from '../../../src/jobs/destinations/fan-out.js';
import { DIALECT } from '../../support/dialect.js';
import { openReader, openWriter, partitionsOf } from '../../support/sessions.js';
import { fixturesFor } from './drivers.js';
import { useDatabase } from './support.js';

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const idsOf = (rows) => rows.map(({ id }) => id);
const ordinalsOf = (refusals) => refusals.map(([ordinal]) => ordinal);

const { ddl, items, pairs, numbered, doubled, notes, ...wrong } = fixturesFor(DIALECT);
const { read, write, rows, run, inChunk, where, refresh: refreshWith } = useDatabase();
let catalog, staging;
beforeEach(async () => {
  ({ catalog, staging } = where().database.driver.tables);
  await run(ddl);
});
const fill = (count) =>
  write(
    tableWriter(items),
    range(count).map((id) => ({ id, qty: id % 3, version: 1 })),
  );

const describeTable = (name) => inChunk(async ({ sql }) => catalog.describe(sql, await catalog.resolve(sql, name)));

test('a missing table or column, and a table of another dialect, are refused by name', async () => {
  await expect(read(tableReader(wrong.absent))).rejects.toThrow(/absent.* does not exist/);
  await expect(write(tableWriter(wrong.misnamed), [])).rejects.toThrow(/no column .nmae.*Did you mean "name"/);
  await expect(write(tableUpdater(wrong.foreign), [])).rejects.toThrow(/table "items" must be made by/);
});

describe('writing', () => {
  test('bad rows are refused in their order, the rest stay, and an absent value takes its default', async () => {
    const given = [{ id: 1 }, { id: 2, qty: -1 }, 'no row', { id: 1 }, { id: 3, qty: null }];
    expect(ordinalsOf(await write(tableWriter(items), given))).toEqual([1, 2, 3]);
    expect(await rows('select id, qty from items order by id')).toEqual([
      [1, 7],
      [3, null],
    ]);
  });

  test('a chunk that is rolled back leaves nothing', async () => {
    const open = await openWriter(tableWriter(items), where());
    await open.write([{ id: 1 }]);
    await open.session.flush();
    await open.close();
    expect(await rows('select id from items')).toEqual([]);
  });

  test('an upsert goes by its target alone, in order, and overwrites only what is given', async () => {
    await write(tableWriter(items), [{ id: 1, name: 'a', qty: 1 }]);
    const upserts = [
      { id: 1, qty: 2 },
      { id: 1, qty: 3 },
      { id: 2, name: 'a' },
    ];
    expect(ordinalsOf(await write(tableWriter(items, { onConflict: 'update' }), upserts))).toEqual([2]);
    expect(await write(tableWriter(items, { onConflict: 'ignore' }), upserts)).toEqual([]);
    expect(await rows('select id, name, qty from items')).toEqual([[1, 'a', 3]]);
  });

  test('keepIdentity stores the given number, which an upsert then leaves alone', async () => {
    await write(tableWriter(numbered, { keepIdentity: true }), [{ id: 40, code: 'a' }, { code: 'b' }]);
    const upsert = tableWriter(numbered, { keepIdentity: true, onConflict: 'update' });
    expect(
      await write(upsert, [
        { id: 39, code: 'a' },
        { id: 42, code: 'c' },
      ]),
    ).toEqual([]);
    expect(await rows('select id, code from numbered order by code')).toEqual([
      [40, 'a'],
      // Only a sequence goes its own way.
      [DIALECT === 'postgres' ? 1 : 41, 'b'],
      [42, 'c'],
    ]);
  });

  test('an update sets what is given and raises the version, and a stale or missing row is a conflict', async () => {
    await fill(2);
    const updater = tableUpdater(items, { version: items.version });
    await write(updater, [{ id: 1, version: 1, name: 'new' }]);
    for (const id of [1, 9]) {
      await expect(write(updater, [{ id, version: 1, name: 'stale' }])).rejects.toThrow(ConcurrencyConflictError);
    }
    expect(await rows('select * from items order by id')).toEqual([
      [1, 'new', 1, 2],
      [2, null, 2, 1],
    ]);
  });
});

describe('linking and refreshing', () => {
  const between = async () => (await rows('select id from items order by id')).flat();
  const refresh = (options, given) => refreshWith(tableWriter(items, options), given, { between });
  const stages = () => inChunk(({ sql, owner }) => staging.list(sql, owner.home));

  test.each([undefined, 'ignore', 'update'])(
    'with onConflict %s, a child gets the key of its own parent',
    async (action) => {
      await write(tableWriter(numbered), [{ code: 'b' }]);
      const writer = fanOut([
        { writer: tableWriter(numbered, { onConflict: action }) },
        { writer: tableWriter(notes, { parent: notes.owner }) },
      ]);
      const refused = await write(writer, [{ code: 'a' }, { code: 'b' }, { code: 'long' }, { code: 'c' }]);
      expect(ordinalsOf(refused)).toEqual(action ? [2] : [1, 2]);
      const joined = await rows('select notes.code, numbered.code from notes join numbered on id = owner order by 1');
      expect(joined.map(String)).toEqual(action ? ['a,a', 'b,b', 'c,c'] : ['a,a', 'c,c']);
    },
  );

  test('replace refuses what an empty table would, and others see the old rows until it commits', async () => {
    await fill(3);
    const given = [{ id: 3 }, { id: 4, qty: -1 }, { id: 3 }, { id: 5 }];
    expect(await refresh({ replace: true }, given)).toEqual([[1, 2], range(3)]);
    expect((await rows('select id, qty from items order by id')).map(String)).toEqual(['3,7', '5,7']);
    expect(await stages()).toHaveLength(staging.outlivesStep ? 1 : 0);
  });

  test.each([
    ['delete', ['1,7', '2,2', '4,1']],
    [{ set: { qty: 9 } }, ['1,7', '2,2', '3,9', '4,1']],
  ])('missing: %j spares the row of a refused item, and one with no key', async (missing, left) => {
    await fill(4);
    await run(`update items set name = case id when 1 then 'a' when 2 then 'b' when 3 then 'c' end`);
    const given = [
      { id: 1, name: 'a', qty: 7 },
      { id: 2, name: 'b', qty: -1 },
    ];
    const onConflict = { action: 'update', target: items.name };
    expect(await refresh({ onConflict, missing }, given)).toEqual([[1], range(4)]);
    expect((await rows('select id, qty from items order by id')).map(String)).toEqual(left);
  });

  test('a stage is listed with its instance, and can be dropped', async () => {
    await write(tableWriter(items, { replace: true }), [{ id: 1 }]);
    await inChunk(async ({ sql, owner }) => {
      const [stage, ...others] = await staging.list(sql, owner.home);
      expect([stage.instanceId, others]).toEqual([owner.instanceId, []]);
      await stage.drop();
    });
    expect(await stages()).toEqual([]);
  });
});

describe('reading', () => {
  test('a query resumes and splits by its key, which must be unique', async () => {
    await fill(8);
    const query = (db) => db.select({ qty: items.qty, rows: count() }).from(items).groupBy(items.qty);
    const reader = queryReader(query, { key: 'qty' });
    const all = [0, 1, 2].map((qty) => ({ qty, rows: qty ? 3 : 2 }));
    expect(await read(reader, { size: 1 })).toEqual(all);
    const parts = [];
    for (const { spec } of await partitionsOf(reader, 2, where())) parts.push(await read(reader, { partition: spec }));
    expect(parts).toEqual([all.slice(0, 2), all.slice(2)]);
    await expect(read(queryReader(query, { key: 'rows' }))).rejects.toThrow('(rows = 3) does not name exactly one row');
  });

  test('an order with ties and NULLs resumes after every row, as the database sorts it', async () => {
    await fill(7);
    await run('update items set qty = null where id in (2, 5)');
    const sorted = await rows('select id from items where id > 1 order by qty desc, id desc');
    const reader = tableReader(items, { where: gt(items.id, 1), orderBy: desc(items.qty) });
    expect(idsOf(await read(reader, { size: 1 }))).toEqual(sorted.flat());
  });

  test('a composite key beyond a float survives the cursor, with and without locks', async () => {
    const given = [2n ** 53n, 2n ** 53n + 1n].flatMap((a) => ['x', 'y'].map((b) => ({ a, b })));
    await write(tableWriter(pairs), given);
    for (const lock of [undefined, 'update'])
      expect(await read(tableReader(pairs, { lock }), { size: 1 })).toEqual(given);
  });

  test('rows that the step adds, or moves ahead of itself, are not read', async () => {
    await fill(3);
    const each = async (batch, db) => {
      for (const { id } of batch) {
        await db.update(items).set({ qty: 2 }).where(eq(items.id, id));
        await db.insert(items).values({ id: id + 10, qty: 1 });
      }
    };
    expect(idsOf(await read(tableReader(items, { orderBy: items.qty }), { size: 1, each }))).toEqual([3, 1, 2]);
  });

  test('partitions are even, and together give each matching row once', async () => {
    await fill(10);
    const reader = tableReader(items, { where: gt(items.id, 1) });
    const parts = [];
    for (const { spec } of await partitionsOf(reader, 3, where()))
      parts.push(idsOf(await read(reader, { partition: spec })));
    expect(parts).toEqual([
      [2, 3, 4],
      [5, 6, 7],
      [8, 9, 10],
    ]);
  });

  test('a key that two rows share is refused, and a snapshot reads them all without one', async () => {
    await fill(2);
    await expect(read(tableReader(doubled))).rejects.toThrow('does not name exactly one row');
    const keyless = catalog.textTable(await describeTable('doubled'));
    const open = await openReader(tableReader(keyless, { snapshotOf: 'doubled', asText: true }), where());
    const batches = [await open.read(3), await open.read(3), await open.read(3)];
    await open.close();
    expect(batches.map((batch) => batch?.items.length)).toEqual([3, 1, undefined]);
    expect(batches.flatMap((batch) => batch?.items.map(({ c0 }) => c0) ?? []).sort()).toEqual(['1', '1', '2', '2']);
  });
});

describe('the catalog', () => {
  test('describes columns, their limits and the keys, and lists the tables', async () => {
    const table = await describeTable('numbered');
    // SQLite neither cuts nor rounds to a size.
    const limits = (declared) => (DIALECT === 'sqlite' ? {} : declared);
    expect(table.columns).toMatchObject([
      { name: 'id', kind: 'integer', notNull: true, hasDefault: true },
      { name: 'code', kind: 'text', limits: limits({ characters: 3 }), notNull: true, hasDefault: false },
      { name: 'price', kind: 'decimal', limits: limits({ scale: 2 }), notNull: false, isGenerated: false },
      { name: 'twice', isGenerated: true },
    ]);
    expect((await describeTable('items')).keys).toEqual([
      { columns: ['id'], isPrimary: true },
      { columns: ['name'], isPrimary: false },
    ]);
    expect(await describeTable('absent')).toBeUndefined();
    const tablesIn = (schema) => inChunk(({ sql }) => catalog.tablesIn(sql, schema));
    expect((await tablesIn(table.schema)).sort()).toEqual(['items', 'notes', 'numbered', 'pairs']);
    expect(await tablesIn('nowhere')).toBeUndefined();
  });

  test('creates a table that gives back the plain text of every kind', async () => {
    const plain = {
      bigint: '9007199254740993',
      text: '007',
      boolean: 'true',
      decimal: '12345678901234567890.50',
      date: '2025-03-04',
      timestamp: '2025-03-04T05:06:07.123456',
      instant: '2025-03-04T05:06:07.000001Z',
      json: '{"n": 12345678901234567890}',
      rawJson: '{"n":"\\u0000"}',
    };
    const columns = Object.keys(plain).map((kind) => catalog.newColumn(`a "${kind}"`, kind, { whole: 20, scale: 2 }));
    const create = async (context) =>
      catalog.create(context, { ...(await catalog.resolve(context.sql, 'made')), columns }, [columns[0]]);
    await inChunk(create);
    await inChunk(create);

    const table = await describeTable('made');
    expect(table.columns.map(({ name, kind }) => [name, kind])).toEqual(columns.map(({ name, kind }) => [name, kind]));
    const texts = Object.values(plain).map((text, at) => [`c${at}`, table.columns[at].fromPlain?.(text) ?? text]);
    await write(tableWriter(catalog.textTable(table)), [Object.fromEntries(texts)]);
    const [row] = await read(tableReader(catalog.textTable(table, table.keys[0].columns), { asText: true }));
    expect(table.columns.map(({ toPlain = String }, at) => toPlain(row[`c${at}`]))).toEqual(Object.values(plain));
  });

  test('has new rows numbered above the values that were kept', async () => {
    await write(tableWriter(numbered, { keepIdentity: true }), [{ id: 40, code: 'a' }]);
    const table = await describeTable('numbered');
    for (const column of table.columns.filter(({ sequence }) => sequence))
      await inChunk(({ step }) => catalog.advanceSequence(step, table, column));
    await write(tableWriter(numbered), [{ code: 'b' }]);
    expect(await rows('select id from numbered order by id')).toEqual([[40], [41]]);
  });
});
