import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspectFile } from '../../src/index.js';
import { serverEnv, towpath } from '../support/cli.js';
import { unique } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';
import { useTransfer } from './support.js';

const { engine, file, path, table, load, save, rows, types } = useTransfer();
const STOCK = 'id name    price\n  1Anna    12.50\n  2Bo Lind  3.00\n';

test('a table comes back whole', async () => {
  const columns = 'id int primary key, name text, price numeric, day date';
  const [from, to] = [await table(columns), await table(columns)];
  await engine.query(`insert into ${from} values (1, 'Céline', 12.50, '2025-03-04'), (22, null, -3, null)`);
  const [out, widths] = [path(`${unique('out')}.txt`), [3, 7, 6, 10]];
  await expect(save(out, from, { widths: [3] })).rejects.toThrow('one for each column');
  await save(out, from, { widths });
  expect(readFileSync(out, 'utf8')).toBe('  1Céline  12.502025-03-04\n 22           -3          \n');
  expect((await load(out, to, { widths, columns: ['id', 'name', 'price', 'day'] })).error).toBeUndefined();
  expect(await rows(to)).toEqual(await rows(from));
});

test('the command makes a table by the header and the values', async () => {
  const name = unique('t');
  const args = ['import', file(STOCK, `${unique('in')}.txt`), '--table', name, '--create', '--widths'];
  const how = { cwd: scratchFolder(), env: serverEnv(engine.database.url, unique('queue')) };
  expect(await towpath([...args, '3,x'], how)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--widths'),
  });
  expect(await towpath([...args, '3,8,5'], how)).toMatchObject({ status: 0 });
  expect(await types(name)).toEqual(['id bigint', 'name text', 'price numeric']);
  expect(await rows(name)).toEqual(['(1,Anna,12.50)', '(2,"Bo Lind",3.00)']);
});

test('options of other formats are refused', async () => {
  const stock = file(STOCK, `${unique('in')}.txt`);
  expect((await inspectFile(stock, { widths: [3, 8, 5] })).records).toBe(2);
  await expect(inspectFile(stock, { widths: [3, 8, 5], delimiter: ';' })).rejects.toThrow('no option "delimiter"');
  await expect(inspectFile(stock, { unit: 'bytes' })).rejects.toThrow('`unit` is for fixed width');
  await expect(inspectFile(stock, { format: 'fixed-width' })).rejects.toThrow('needs `widths`');
});
