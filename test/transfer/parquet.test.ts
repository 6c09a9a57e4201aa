import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parquet } from '../formats/parquet-file.js';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, file, path, table, load, save, rows, types } = useTransfer();

test('a table comes back whole, into its like and into one that is made, whatever the file is then called', async () => {
  const columns =
    'id bigint primary key, price numeric(30, 2), day date, at timestamptz, wall timestamp, ok boolean, note text, doc jsonb, bytes bytea, f float8';
  const [from, to, made] = [await table(columns), await table(columns), unique('t')];
  await engine.query(
    `insert into ${from} values (9007199254740993, 12345678901234567890.1, '0001-01-01', '2025-03-04 10:00:00.123456Z', '1850-01-01', true, $1, '{"a": 1.10}', '\\x00ff', 1e-7),
    (2, -0.5, null, null, null, null, '', 'null', '', 'NaN'), (3, null, null, null, null, null, 'NULL', null, null, null)`,
    ['=<a>\r\n"b" '],
  );
  const out = path(`${unique('out')}.parquet`);
  expect((await save(out, from)).error).toBeUndefined();
  const copy = file(readFileSync(out), unique('download'));
  expect([(await load(copy, to)).error, (await load(copy, made, { create: true })).error]).toEqual([
    undefined,
    undefined,
  ]);
  expect([await rows(to), await rows(made)]).toEqual([await rows(from), await rows(from)]);
  expect(await types(made)).toEqual((await types(from)).with(1, 'price numeric'));
});

test('a value that Parquet has no form for stops an export, and is named', async () => {
  const name = await table('id integer primary key, day date');
  await engine.query(`insert into ${name} values (1, 'infinity')`);
  expect((await save(path('far.parquet'), name)).error.message).toContain('"day" holds "infinity"');
});

test('text that is not marked as such goes into a text column, and a bad row is skipped with its place', async () => {
  const name = await table('name text, n smallint');
  const names = ['café', 'b', '\xff'].map((text, at) => Buffer.from(text, at < 2 ? 'utf8' : 'latin1'));
  const source = file(
    parquet({ name: [{ type: 'BYTE_ARRAY' }, names], n: [{ type: 'DOUBLE' }, [1, 1.5, 3]] }),
    'impala.parquet',
  );
  await expect(load(source, name, { header: 1 })).rejects.toThrow('has no option "header"');
  const { reasons } = await load(source, name, { maxSkips: 2 });
  expect(await rows(name)).toEqual(['(café,1)']);
  expect(reasons).toEqual([
    expect.stringContaining('row 2, column "n": "1.5" is not an integer'),
    expect.stringContaining('row 3, column "name"'),
  ]);
});
