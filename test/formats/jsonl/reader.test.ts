import { expect, test } from 'vitest';
import { z } from 'zod';
import { jsonlReader } from '../../../src/index.js';
import { file, partitions, read, repeat } from '../support.js';

const readJsonl = (content, options = {}) => read(jsonlReader(file(content, 'in.jsonl'), options), { slice: 1 });

test('each line is a value, a bad record or reported as empty', async () => {
  const { items, errors, notes } = await readJsonl('\ufeff{"a":1}\r\n\r\n{"a":\n[2]');
  expect(items).toEqual([{ a: 1 }, [2]]);
  expect(errors).toMatchObject([{ line: 3, text: '{"a":', message: 'in.jsonl line 3: "{\\"a\\":" is not JSON.' }]);
  expect(notes).toEqual(['in.jsonl: passed over line 2 as empty.']);
});

test('a number that a float would change arrives as a string', async () => {
  const long = ['9007199254740993', '-0.12345678901234567890', '1e400', '1e-400'];
  const { items, notes } = await readJsonl(`[${long},0.30000000000000004,1.50000000000000000,"\\" 9007199254740993"]`);
  expect(items).toEqual([[...long, 0.1 + 0.2, 1.5, '" 9007199254740993']]);
  expect(notes).toEqual([expect.stringContaining('read as strings')]);
});

test('a schema or a map makes the item', async () => {
  const text = '{"a":{"b":1}}\n{"a":{"b":"x"}}';
  const { items, errors } = await readJsonl(text, { schema: z.object({ a: z.object({ b: z.number() }) }) });
  expect(items).toEqual([{ a: { b: 1 } }]);
  expect(errors[0].message).toMatch(/^in.jsonl line 2, column "a.b": "x" is not valid/);
  expect((await readJsonl(text, { map: ({ a }, { line }) => `${line}${a.b}` })).items).toEqual(['11', '2x']);
});

test.each([
  ['[\n  {"a":1},\n  {"a":2}\n]', /one JSON array/],
  ['[{"a":1},{"a":2}]\n', /one JSON array/],
  ['{\n  "a": 1\n}', /several lines/],
  ['\n', /is empty/],
])('%j is refused as a whole', async (text, message) => {
  await expect(readJsonl(text)).rejects.toThrow(message);
});

test('a large file is split between lines', async () => {
  const reader = jsonlReader(file(repeat(20_000, (i) => `{"id":${i}}`)));
  const parts = await partitions(reader, 3);
  const results = await Promise.all(parts.map(({ spec }) => read(reader, { partition: spec })));
  expect(parts).toHaveLength(3);
  expect(results.flatMap(({ origins }) => origins)).toEqual((await read(reader)).origins);
});
