import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import pg from 'pg';
import { beforeAll, expect, test } from 'vitest';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, path, table, load, save, rows } = useTransfer();

const TEXTS = [
  '',
  ' padded ',
  '=1+1',
  "'=x",
  "''+y",
  'NULL',
  '-',
  '-5',
  '\\N',
  'a,"b"\r\nc\n',
  '\t',
  'é😀\ufffd',
  '\ufeff',
  'Total',
];
const VALUES = {
  text: TEXTS,
  'varchar(9)': ['a  ', ''],
  'char(4)': ['a', ''],
  smallint: ['-32768'],
  bigint: ['9223372036854775807', '-9007199254740993'],
  numeric: ['1.234', '-123456789012345678901234567890.1234567890', 'NaN', '-Infinity', '1.10', '1e-40'],
  'numeric(12,2)': ['1.5'],
  real: ['1.1', '3.4028235e38', 'NaN', '1.234'],
  'double precision': ['0.30000000000000004', '5e-324', '-1.7976931348623157e308', '-0', '-Infinity'],
  money: ['-1234.56'],
  boolean: ['t', 'f'],
  date: ['2025-03-04', 'infinity', '-infinity', '0044-03-15 BC', '12345-01-01', '0001-01-01'],
  timestamp: ['2025-03-04 05:06:07.123456', '-infinity', '0044-03-15 12:00 BC', '0099-01-01'],
  timestamptz: ['2025-03-04 05:06:07.000001+05:30', 'infinity', '1880-01-01 00:00Z', '12345-01-01 00:00Z'],
  time: ['24:00', '01:02:03.000004'],
  timetz: ['01:02:03+05:30'],
  interval: ['-1 year 2 days -00:00:00.000001', '-1 day -1 hour'],
  uuid: ['a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'],
  bytea: ['', '\\x00ff'],
  json: ['{"b": 1.10,  "a": 1e400, "b": 2}', 'null', '"null"', '-1', '""'],
  jsonb: ['{"n": 12345678901234567890.5}', 'null', '"=x"', '[]'],
  'text[]': ['{}', '{NULL,"NULL","","a,b"}', '{{a},{b}}', '[0:1]={a,b}'],
  'bigint[]': ['{9007199254740993}'],
  'timestamptz[]': ['{"2025-03-04 05:06:07.123456+01"}'],
  'jsonb[]': ['{"{\\"n\\": 1.10}"}'],
  inet: ['10.0.0.1/8'],
  int4range: ['[1,5)', 'empty'],
  point: ['(1.5,2)'],
  tsvector: ['', 'a b'],
  mood: ['none', ''],
  code: ['007'],
};
const COLUMNS = Object.keys(VALUES).map((type) => `"${type}" ${type}`);

beforeAll(async () => {
  await engine.query(`create type mood as enum ('none', ''); create domain code as varchar(3);
    create table keyed (id int generated always as identity primary key, ${COLUMNS}, twice int generated always as (id * 2) stored)`);
  for (let row = 0; row <= TEXTS.length; row++) {
    const cells = Object.values(VALUES).map((values) => (row < values.length ? pg.escapeLiteral(values[row]) : 'null'));
    await engine.query(`insert into keyed values (default, ${cells})`);
  }
  await engine.query(`create table keyless as select ${Object.keys(VALUES).map(pg.escapeIdentifier)} from keyed`);
  const database = new URL(engine.database.url).pathname.slice(1);
  // For the sessions that the worker has yet to open. The export must not depend on them.
  await engine.query(
    `alter database ${database} set datestyle = 'SQL, DMY'; alter database ${database} set timezone = 'Asia/Kolkata'`,
  );
});

test.each([
  ['keyed', 'csv'],
  ['keyed', 'jsonl'],
  ['keyless', 'tsv.gz'],
  ['keyless', 'jsonl'],
])('a %s table of every common type is the same after export to %s and import', async (source, extension) => {
  const file = path(`${source}.${extension}`);
  const copy = await table(`like ${source} including all`);
  expect(await save(file, source)).toMatchObject({ status: 'completed', itemsWritten: TEXTS.length + 1 });
  const { reasons, error } = await load(file, copy, { maxSkips: 99 });
  expect([reasons, error]).toEqual([[], undefined]);
  const [{ got, wanted }] = await engine.query(
    `select array(select t::text from ${copy} t order by 1) as got, array(select t::text from ${source} t order by 1) as wanted`,
  );
  expect(got).toEqual(wanted);
  if (source === 'keyed')
    expect(await engine.column(`insert into ${copy} default values returning id`)).toEqual([TEXTS.length + 2]);
});

test('a table of one column keeps its NULLs, and a row that repeats its name', async () => {
  const [source, copy, file] = [await table('v text'), await table('v text'), path('single.csv')];
  await engine.query(`insert into ${source} values (null), ('v'), (''), ('=1'), ('a;b'), (null)`);
  await save(file, source);
  await load(file, copy);
  expect(await rows(copy)).toEqual(await rows(source));
});

test('other programs read an export, and no spreadsheet runs it', async () => {
  const source = await table('id int primary key, "=name" text, ok boolean, doc jsonb');
  await engine.query(`insert into ${source} values (-1, '=1+1', true, '{"a": 1}')`);
  await save(path('plain.csv'), source);
  await save(path('plain.jsonl'), source);
  expect(parse(readFileSync(path('plain.csv')))).toEqual([
    ['id', "'=name", 'ok', 'doc'],
    ['-1', "'=1+1", 'true', '{"a": 1}'],
  ]);
  expect(JSON.parse(readFileSync(path('plain.jsonl'), 'utf8'))).toEqual({
    id: -1,
    '=name': '=1+1',
    ok: true,
    doc: { a: 1 },
  });
});

test('a stopped export resumes, and a finished one is written afresh', async () => {
  const [source, file] = [await table('a int, b int, primary key (b, a)'), path('again.csv')];
  await engine.query(`insert into ${source} values (2, 1), (1, 2), (3, 2)`);
  expect(await save(file, source, { limit: 2 })).toMatchObject({ status: 'stopped' });
  expect(existsSync(file)).toBe(false);
  await save(file, source);
  expect(readFileSync(file, 'utf8')).toBe('a,"b"\n2,1\n1,2\n3,2\n');
  await engine.query(`delete from ${source}`);
  await save(file, source, { bom: true });
  expect(readFileSync(file, 'utf8')).toBe('\ufeffa,"b"\n');
});

test('a view is exported in one piece, which a limit cannot cut', async () => {
  const view = unique('view');
  await engine.query(`create view ${view} as select n % 2 as n, 'x' as x from generate_series(1, 5000) n`);
  await expect(save(path('view.csv'), view, { limit: 1 })).rejects.toThrow('has no key to resume by');
  await expect(save(path('view.ods'), view)).rejects.toThrow('must end in .csv');
  await save(path('view.csv'), view);
  expect(readFileSync(path('view.csv'), 'utf8')).toBe(`n,"x"\n${'1,x\n0,x\n'.repeat(2500)}`);
});
