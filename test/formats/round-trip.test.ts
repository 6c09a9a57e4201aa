import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csvReader, csvWriter, jsonlReader, jsonlWriter } from '../../src/index.js';
import { openReader } from '../support/sessions.js';
import { Checkpoint, own } from '../places/local/owner.js';
import { scratchFolder } from '../places/local/support.js';

const text = fc.option(fc.string({ unit: fc.constantFrom(...`ab1 ,;|"'=-+@\t\r\n\\.é🚤\u00a0\ufeff`), maxLength: 6 }));
const record = fc.record(
  {
    text,
    id: fc.bigInt(),
    amount: fc.integer().map((cents) => (cents / 100).toFixed(2)),
    float: fc.double({ noNaN: true, noDefaultInfinity: true }).filter((value) => value !== 0),
    at: fc.date({ min: new Date('1000-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }),
    flag: fc.boolean(),
    last: text,
  },
  { noNullPrototype: true },
);
const map = (row) => ({
  text: row.optionalString('text'),
  id: row.bigint('id'),
  amount: row.decimal('amount'),
  float: row.number('float'),
  at: row.date('at'),
  flag: row.boolean('flag'),
  last: row.optionalString('last'),
});

async function readAll(reader) {
  const session = await openReader(reader);
  const items = [];
  for (let batch; (batch = await session.read(1000));) items.push(...batch.items);
  await session.close();
  return items;
}

test.each([
  ['a.csv', {}],
  ['a.csv', { delimiter: ';', bom: true, lineEnd: '\r\n' }],
  ['a.tsv.gz', {}],
  ['a.csv', { delimiter: '|' }],
])(
  'what csvWriter writes to %s with %j, csvReader reads back without being told the dialect',
  async (name, options) => {
    const path = join(scratchFolder(), name);
    const items = fc.sample(record, { seed: 4, numRuns: 200 });
    await own(csvWriter(path, options), items, new Checkpoint(), { perSession: Infinity });
    expect(await readAll(csvReader(path, { map, unescapeFormulas: true }))).toEqual(items);
  },
);

test('what jsonlWriter writes, jsonlReader reads back', async () => {
  const path = join(scratchFolder(), 'a.jsonl');
  const items = fc.sample(fc.record({ text, list: fc.array(fc.integer()) }), { seed: 4, numRuns: 100 });
  await own(jsonlWriter(path), items, new Checkpoint(), { perSession: Infinity });
  expect(await readAll(jsonlReader(path))).toEqual(items);
});
