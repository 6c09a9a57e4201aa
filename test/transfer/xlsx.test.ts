import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { workbook } from '../formats/workbook.js';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, file, path, table, load, save, rows, types } = useTransfer();

test('a table comes back whole, whatever the file is then called', async () => {
  const columns =
    'id bigint primary key, price numeric, day date, at timestamptz, ok boolean, note text, doc jsonb, bytes bytea';
  const [from, to] = [await table(columns), await table(columns)];
  await engine.query(
    `insert into ${from} values (1, 1.234, '2025-03-04', '2025-03-04 10:00:00.123456Z', true, $1, '{"a": 1}', '\\x00ff'), (9007199254740993, 12345678901234567890.1, '1850-01-01', '2025-03-04 10:00Z', false, '007', null, null)`,
    ['=<a>\r\n"b"'],
  );
  const out = path(`${unique('out')}.xlsx`);
  await save(out, from);
  expect((await load(file(readFileSync(out), unique('download')), to)).error).toBeUndefined();
  expect(await rows(to)).toEqual(await rows(from));
});

test('a sheet makes its table, and a bad row is skipped with its cell', async () => {
  const name = unique('t');
  const day = '<c s="1"><v>45720</v></c>';
  const stock = [
    ['Stock report'],
    ['code', 'kg', 'day'],
    ['007', 12.481, day],
    ['8', 870, day],
    ['9', '<c t="e"><v>#REF!</v></c>', day],
  ];
  const book = file(workbook({ cover: [['Hello']], stock }, { formats: [14] }), `${unique('in')}.xlsx`);
  await expect(load(book, name, { create: true, delimiter: ';' })).rejects.toThrow('has no option "delimiter"');
  const { reasons } = await load(book, name, { create: true, sheet: 'stock', maxSkips: 1 });
  expect(await types(name)).toEqual(['code text', 'kg numeric', 'day date']);
  expect(await engine.column(`select code || ' ' || kg from ${name} order by 1`)).toEqual(['007 12.481', '8 870']);
  expect(reasons).toEqual([expect.stringContaining('sheet "stock", row 5: cell B5 has the error "#REF!"')]);
});
