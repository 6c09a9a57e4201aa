import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { csvReader } from '../../../src/index.js';
import { cells, file, latin1, partitions, read, readCsv, repeat } from '../support.js';

test.each([
  ['utf-8', false, 'é€😀'],
  ['utf-8', true, 'é€😀'],
  ['utf-16le', true, 'Ċ\u0a0d😀'],
  ['utf-16be', true, 'Ċ\u0a0d😀'],
  ['utf-16le', false, 'é'],
  ['utf-16be', false, 'é'],
  ['utf-32le', true, 'é😀'],
  ['utf-32be', false, 'é😀'],
  ['windows-1252', false, 'café 5€ „groß“ it’s'],
  ['windows-1252', false, 'Größe Ação Hääpäivä'],
])('%s (byte-order mark: %s) is recognised, and resumes', async (encoding, addBOM, text) => {
  const bytes = iconv.encode(`id,v\r\n1,${text}\r\n2,"a\n${text}"`, encoding, { addBOM });
  const { items } = await read(csvReader(file(bytes)), { slice: 1 });
  expect(items).toEqual([
    { id: '1', v: text },
    { id: '2', v: `a\n${text}` },
  ]);
});

test.each([
  ['shift_jis', 'ポケット表示'],
  ['windows-1251', 'Привет'],
  ['windows-1250', 'Łódź, Wrocław'],
  ['cp850', 'Müller'],
  ['macintosh', 'café'],
])('%s is asked about rather than garbled, and is read by name', async (encoding, text) => {
  const bytes = iconv.encode(`id|v\n1|${text}\n`, encoding);
  await expect(readCsv(bytes)).rejects.toThrow(/line 2.*--encoding/);
  expect((await readCsv(bytes, { encoding })).items).toEqual([['1', text]]);
});

const ASCII = `id,v\n${repeat(20_000, (i) => `${i},plain`)}`;

test('Windows-1252 is recognised after a long run of ASCII, in a partition too', async () => {
  const reader = csvReader(file(latin1(`${ASCII}x,caf\xe9\n`)), { map: cells });
  const whole = await read(reader, { slice: 7000 });
  expect(whole.items.at(-1)).toEqual(['x', 'café']);
  expect(whole.notes).toEqual([expect.stringContaining('windows-1252')]);
  const { spec } = (await partitions(reader, 2))[1];
  expect((await read(reader, { partition: spec })).items.at(-1)).toEqual(['x', 'café']);
});

test('a line in another encoding than its file is rejected with its bytes', async () => {
  const { items, errors } = await readCsv(latin1('id,v\n1,caf\xc3\xa9\n2,caf\xe9\n'));
  expect(items).toEqual([['1', 'café']]);
  expect(errors).toMatchObject([{ text: '2,caf\\xe9', message: expect.stringMatching(/line 3.*--encoding/) }]);
  expect((await readCsv(latin1('id,v\n1,\xeb caf\xc3\xa9\n2,b\n'))).rejected).toEqual([2]);
  expect((await readCsv(latin1(`${ASCII.replace('plain', 'caf\xe9')}x,caf\xc3\xa9\n`))).rejected).toEqual([20_002]);
});

test('a replacement character that is in the file is read, and pointed out', async () => {
  expect(await readCsv('v\ncaf\ufffd')).toMatchObject({
    items: [['caf\ufffd']],
    notes: [expect.stringContaining('U+FFFD')],
  });
});

test('UTF-16 that ends in half a character loses only its last record', async () => {
  const bytes = Buffer.from('\ufeffid,v\n1,a\n2,bc', 'utf16le').subarray(0, -1);
  expect(await readCsv(bytes)).toMatchObject({ items: [['1', 'a']], rejected: [3] });
});
