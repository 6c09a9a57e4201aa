// The shared server's defaults clip, shift and are MyISAM: see CARELESS.
import { desc, sql } from 'drizzle-orm';
import * as my from 'drizzle-orm/mysql-core';
import { describe, expect, test } from 'vitest';
import { queryReader, tableReader, tableUpdater, tableWriter } from '../../../src/index.js';
import { fanOut } from '../../../src/jobs/destinations/fan-out.js';
import { Unreadable } from '../../../src/jobs/reader.js';
import { MARIADB } from '../../support/mariadb.js';
import { needs } from '../../support/optional.js';
import { useDatabase } from '../tables/support.js';

const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const ordinalsOf = (refusals) => refusals.map(([ordinal]) => ordinal);
const anything = my.customType({ dataType: () => 'text' });

describe('MySQL', needs(MARIADB), () => {
  const { read, write, rows, run, refresh } = useDatabase('mysql');
  const cells = my.mysqlTable('cells', { id: my.int().primaryKey(), v: anything() });

  // Many rows go by LOAD DATA where that is allowed, and few by INSERT.
  describe.each([1, 500])('among %i good rows', (count) => {
    test.each([
      ['int', 5, ['abc', 1.5, '1.5', 2 ** 31, '', '12abc', NaN, {}]],
      ['tinyint unsigned', 255, [-1, 256]],
      ['decimal(5,2)', '1.50', ['1.505', 1000, '1e-3', Infinity]],
      ['varchar(3)', '😀😀😀', ['abcd', 'abc ']],
      ['varchar(3) character set latin1', 'ü', ['😀']],
      ['tinytext', 'a\t\\N\n\0', ['x'.repeat(256), `${'x'.repeat(255)} `]],
      ['date', '2025-03-04', ['0000-00-00', '2025-02-30', '2025-00-04', '2025-03-04 05:06:07', '25-03-04']],
      ['datetime', '2025-03-04 05:06:07', ['2025-03-04 05:06:07.5', '2025-03-04 25:00:00', 'soon']],
      ['timestamp null', '2025-03-04 05:06:07', ['1960-01-01 00:00:00']],
      ['time', '05:06:07', ['05:06:07.5', '839:00:00', 5]],
      ["enum('a','b')", 'b', ['c', 1, '']],
      ["set('a','b')", 'a,b', ['a,c', 1]],
      ['json', '[1]', ['{a']],
      ['year', 2025, [25, 3000]],
      ['int not null', 1, [null, undefined]],
    ])('%s takes %j, and refuses what it would change', async (type, good, bad) => {
      await run(`create table cells (id int primary key, v ${type})`);
      const given = [...Array(count).fill(good), ...bad].map((v, id) => ({ id, v }));
      expect(ordinalsOf(await write(tableWriter(cells), given))).toEqual(bad.map((_, at) => count + at));
      expect(
        (await read(tableReader(cells))).map(({ v }) =>
          type === 'json' && typeof v !== 'string' ? JSON.stringify(v) : v,
        ),
      ).toEqual(Array(count).fill(good));
    });
  });

  test("Drizzle's types come back as they went in, through the writer, the reader, a query and the updater", async () => {
    await run(`create table every (id bigint unsigned primary key, at timestamp(3) null, local datetime(6), day date, money decimal(30,2),
      doc json, yes boolean, ratio double, bytes blob, word char(5))`);
    const bytes = my.customType({ dataType: () => 'blob' });
    const every = my.mysqlTable('every', {
      id: my.bigint({ mode: 'bigint', unsigned: true }).primaryKey(),
      ...{
        at: my.timestamp({ fsp: 3 }),
        local: my.datetime({ mode: 'string', fsp: 6 }),
        day: my.date({ mode: 'string' }),
      },
      ...{
        money: my.decimal(),
        doc: my.json(),
        yes: my.boolean(),
        ratio: my.double(),
        bytes: bytes(),
        word: my.char(),
      },
    });
    const given = [2n ** 64n - 2n, 2n ** 64n - 1n].map((id) => ({
      ...{ id, at: new Date('2025-03-30T01:30:00.123Z'), local: '2025-03-04 05:06:07.000001', day: '2025-03-04' },
      ...{ money: '1234567890123456789012345678.90', doc: { a: ['ü\\'] }, yes: true, ratio: 0.1 + 0.2 },
      ...{ bytes: Buffer.from([0, 255, 39, 92]), word: "it's" },
    }));
    expect(await write(tableWriter(every), given)).toEqual([]);
    expect(await write(tableUpdater(every), given)).toEqual([]);
    expect(await read(tableReader(every), { size: 1 })).toEqual(given);
    expect(
      await read(
        queryReader((db) => db.select().from(every), { key: 'id' }),
        { size: 1 },
      ),
    ).toEqual(given);
    expect(await rows('select at from every limit 1')).toEqual([['2025-03-30 01:30:00.123']]);
  });

  test.each([
    ['varchar(5) collate utf8mb4_general_ci', ["'a'", "'B'", "'é'", "'f '", "'1'", "'01'"]],
    ['varbinary(4)', ["x''", "x'00'", "x'61'", "x'6120'", "x'ff'", "x'c3'"]],
    ['decimal(30,10)', ['1.0000000001', '12345678901234567890.1', '12345678901234567890.2']],
    ['double', ['0.1', '0.30000000000000004', '0.3', '1e300', '-1e-300']],
    ['datetime(6)', ["'2025-01-01 00:00:00.000001'", "'2025-01-01 00:00:00.000002'"]],
  ])('a key of %s pages through every row once, both ways, and finds each to lock', async (type, values) => {
    await run(
      `create table keyed (k ${type} primary key, id int); insert into keyed values ${values.map((k, id) => `(${k}, ${id})`)}`,
    );
    const keyed = my.mysqlTable('keyed', { k: anything().primaryKey(), id: my.int() });
    const sorted = (await rows('select id from keyed order by k')).flat();
    const idsOf = async (options) => (await read(tableReader(keyed, options), { size: 1 })).map(({ id }) => id);
    expect([await idsOf({}), await idsOf({ lock: 'update' })]).toEqual([sorted, sorted]);
    expect(await idsOf({ orderBy: desc(keyed.k) })).toEqual(sorted.toReversed());
  });

  test.each(["enum('b','a')", 'float', 'text'])('an order by %s is refused', async (type) => {
    await run(`create table cells (id int primary key, v ${type})`);
    await expect(read(tableReader(cells, { orderBy: cells.v }))).rejects.toThrow('cannot be read in the order of "v"');
  });

  test('a stored zero date is a bad record, alone', async () => {
    await run(
      "create table cells (id int primary key, v datetime); insert into cells values (1, '0000-00-00'), (2, '2025-01-01')",
    );
    expect(await read(tableReader(cells))).toEqual([expect.any(Unreadable), { id: 2, v: '2025-01-01 00:00:00' }]);
  });

  test('a query may begin with WITH, end in a semicolon, and join tables whose columns share names', async () => {
    await run("create table cells (id int primary key, v text); insert into cells values (1, 'a'), (2, 'b')");
    const other = my.alias(cells, 'other');
    const joined = (db) =>
      db
        .select()
        .from(cells)
        .innerJoin(other, sql`${other.id} = 3 - ${cells.id}`);
    expect(
      (await read(queryReader(joined, { key: 'cells.id' }), { size: 1 })).map((row) => row.cells.v + row.other.v),
    ).toEqual(['ab', 'ba']);
    const common = sql`with big as (select id from cells where id > ${1}) select id from big order by id limit 5;`;
    expect(await read(queryReader(common, { key: 'id' }))).toEqual([{ id: 2 }]);
  });

  test('a 0 for an auto-increment column, and a row beyond max_allowed_packet, are bad records', async () => {
    await run('create table cells (id int primary key auto_increment, v longtext)');
    const big = (megabytes) => 'x'.repeat(megabytes * 2 ** 20);
    const given = [{ id: 0 }, { v: big(3) }, { v: big(3) }, { v: big(5) }, { v: 'small' }];
    expect(await write(tableWriter(cells), given)).toEqual([
      [0, expect.stringContaining('in place of a 0')],
      [3, expect.stringContaining('max_allowed_packet')],
    ]);
    expect((await rows('select length(v) from cells order by id')).flat()).toEqual([3 * 2 ** 20, 3 * 2 ** 20, 5]);
  });

  test('duplicates among many rows are refused in their order, and keys are equal as the server has it', async () => {
    await run('create table cells (id int primary key, v varchar(9) collate utf8mb4_general_ci unique)');
    const given = range(3000).map((id) => ({ id, v: `${id % 700 === 0 ? 'K1' : `k${id}`}` }));
    expect(ordinalsOf(await write(tableWriter(cells), given))).toEqual([699, 1399, 2099, 2799]);
    expect(
      await write(tableWriter(cells, { onConflict: { action: 'update', target: cells.v, set: cells.id } }), [
        { id: 0, v: 'K2' },
      ]),
    ).toEqual([]);
    expect(await rows('select count(*), min(id) from cells')).toEqual([[2996, 0]]);
  });

  test('children get the numbers of their own parents, around refused and given ones', async () => {
    await run(`create table cells (id int primary key auto_increment, v int check (v <> 50));
      create table kids (cell int, v int, foreign key (cell) references cells (id))`);
    const kids = my.mysqlTable('kids', { cell: my.int().references(() => cells.id), v: my.int() });
    const writer = fanOut([
      { writer: tableWriter(cells) },
      { writer: tableWriter(kids, { parent: kids.cell }), pick: ({ v }) => ({ v }) },
    ]);
    const given = range(600).map((v) => ({ v, id: v % 200 === 0 ? v * 100 : undefined }));
    expect(ordinalsOf(await write(writer, given))).toEqual([49]);
    expect(await rows('select count(*) from kids join cells on id = cell and kids.v = cells.v')).toEqual([[599]]);
  });

  test('replace keeps rows that others refer to, and refuses an orphan and a failed check alone', async () => {
    await run(`create table kinds (id int primary key); insert into kinds values (1);
      create table cells (id int primary key, v int, constraint small check (id < 9), foreign key (v) references kinds (id));
      create table kids (cell int, foreign key (cell) references cells (id) on delete cascade);
      insert into cells values (1, null), (2, null); insert into kids values (1)`);
    const given = [{ id: 1, v: 1 }, { id: 3, v: 2 }, { id: 9 }, { id: 4 }];
    expect((await refresh(tableWriter(cells, { replace: true }), given))[0]).toEqual([1, 2]);
    expect([await rows('select * from cells order by id'), await rows('select * from kids')]).toEqual([
      [
        [1, 1],
        [4, null],
      ],
      [[1]],
    ]);
  });

  test('replace takes a table whose rows refer to each other, in any order', async () => {
    await run(
      'create table cells (id int primary key, v int, foreign key (v) references cells (id)); insert into cells values (1, null), (2, 1)',
    );
    await refresh(tableWriter(cells, { replace: true }), [{ id: 1, v: 3 }, { id: 3 }]);
    await expect(
      refresh(tableWriter(cells, { replace: true }), [{ id: 1, v: 9 }, { id: 3 }], { stepKey: 'next' }),
    ).rejects.toThrow('foreign key');
    expect(await rows('select * from cells order by id')).toEqual([
      [1, 3],
      [3, null],
    ]);
  });

  test.each([
    ['create table cells (id int primary key, v int) engine = MyISAM', 'cells'],
    ['create table old (id int primary key, v int) engine = MyISAM; create view cells as select * from old', 'old'],
    [
      `create table log (id int) engine = MyISAM; create table cells (id int primary key, v int);
      create trigger logging after insert on cells for each row insert into log values (new.id)`,
      'log',
    ],
  ])('MyISAM is refused before the first row, and may be read: %s', async (ddl, name) => {
    await run(ddl);
    for (const writer of [tableWriter(cells), tableUpdater(cells)])
      await expect(write(writer, [{ id: 1 }])).rejects.toThrow(`Table \`${name}\` is stored by MyISAM`);
    expect(await read(tableReader(cells))).toEqual([]);
  });
});
