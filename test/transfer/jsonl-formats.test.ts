import { expect, test } from 'vitest';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, file, table, load } = useTransfer();
const jsonl = (objects) => file(objects.map((object) => JSON.stringify(object)).join('\n'), `${unique('file')}.jsonl`);
const numbered = (values) => values.map((value, id) => ({ id, value }));
const valuesOf = (name) => engine.column(`select value::text from ${name} order by id`);

test.each([
  ['numeric', ['1.234', '2.500,75'], ['1234', '2500.75'], 'a decimal comma'],
  ['numeric', ['1,234', '2,500.75'], ['1234', '2500.75'], 'commas between thousands'],
  ['date', ['03/04/2025', '25/04/2025'], ['2025-04-03', '2025-04-25'], 'dates written day first'],
  ['date', ['03/04/2025', '04/25/2025'], ['2025-03-04', '2025-04-25'], 'dates written month first'],
])('the strings of a %s key, %j, are read in the format that they show together', async (type, given, stored, said) => {
  const name = await table(`id int, value ${type}`);
  const { notes } = await load(jsonl(numbered(given)), name);
  expect(await valuesOf(name)).toEqual(stored);
  expect(notes).toContain(`column "value" has ${said}.`);
});

test('a JSON number has a decimal point, and says nothing of the strings beside it', async () => {
  const name = await table('id int, value numeric');
  await load(jsonl(numbered([1.234, 1.5, 2.5, '1.234', '2.500,75'])), name);
  expect(await valuesOf(name)).toEqual(['1.234', '1.5', '2.5', '1234', '2500.75']);
});

test('a string that contradicts its key is a bad record, and damaged lines are no evidence', async () => {
  const name = await table('id int, value date');
  const lines = numbered(['25/04/2025', '26/04/2025', '04/27/2025']).map((object) => JSON.stringify(object));
  const path = file([...lines, '{"value": "04/28/2025', 'null'].join('\n'), 'mixed.jsonl');
  const { reasons } = await load(path, name, { maxSkips: 3 });
  expect(await valuesOf(name)).toEqual(['2025-04-25', '2025-04-26']);
  expect(reasons[0]).toMatch(/^mixed.jsonl line 3, column "value": "04\/27\/2025" .*day first/);
});

test('strings with two readings fail with the flag that settles them, and then resume', async () => {
  const name = await table('id int, value date');
  const path = jsonl(numbered(['03/04/2025', '05/06/2025']));
  expect(await load(path, name, { maxSkips: 2 })).toMatchObject({
    status: 'failed',
    error: { message: expect.stringMatching(/line 1, column "value".*--date-format/) },
  });
  await load(path, name, { read: { dateFormat: 'mdy' } });
  expect(await valuesOf(name)).toEqual(['2025-03-04', '2025-05-06']);
});

test('keys that first come late go by the whole file, each in its own format across a resume', async () => {
  const name = await table('id int, us date, uk date');
  const path = jsonl([
    ...Array.from({ length: 1500 }, () => ({ id: 0 })),
    { id: 1, us: '03/04/2025' },
    { id: 2, uk: '03/04/2025' },
    { id: 3, uk: '05/06/2025', us: '05/06/2025' },
    { id: 4, uk: '25/04/2025', us: '04/25/2025' },
  ]);
  expect(await load(path, name, { limit: 1502 })).toMatchObject({ status: 'stopped' });
  expect(await load(path, name)).toMatchObject({ status: 'completed' });
  expect(await engine.column(`select (us, uk)::text from ${name} where id > 0 order by id`)).toEqual([
    '(2025-03-04,)',
    '(,2025-04-03)',
    '(2025-05-06,2025-06-05)',
    '(2025-04-25,2025-04-25)',
  ]);
});

test('a number under a key that first comes late goes by the whole file', async () => {
  const name = await table('id int, value numeric');
  const early = Array.from({ length: 1500 }, () => ({ id: -1 }));
  await load(jsonl([...early, ...numbered(['1.234', '2.500,75'])]), name);
  expect((await valuesOf(name)).slice(1500)).toEqual(['1234', '2500.75']);
});

test('a resume keeps the format, although the rest of the file has since changed', async () => {
  const name = await table('id int, value date');
  const save = (values) =>
    file(
      numbered(values)
        .map((o) => `${JSON.stringify(o)}\n`)
        .join(''),
      'changing.jsonl',
    );
  await load(save(['03/04/2025', '25/04/2025']), name, { limit: 1 });
  await load(save(['03/04/2025', '05/06/2025']), name);
  expect(await valuesOf(name)).toEqual(['2025-04-03', '2025-06-05']);
});
