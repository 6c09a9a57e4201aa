// Every format in every place, stopped and resumed at every position. A new one of either needs only a line here.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import * as towpath from '../../src/index.js';
import { withPlaces } from '../../src/jobs/places.js';
import { checkReader, checkWriter } from '../../src/testing/index.js';
import { folder, read } from '../formats/support.js';
import { openWriter } from '../support/sessions.js';
import { filesIn } from '../support/remote-servers.js';
import { zipOf } from '../support/zip.js';
import { REMOTES, useServer } from './support.js';

const ITEMS = ['plain', 'café 🚤', 'a "b", <c>', 'last'].map((name, at) => ({ id: at + 1, name }));
const FIELDS = { id: 4, name: 12 };

function checked({ id, name }) {
  if (name === 'café 🚤') throw new Error('A bad record');
  return { id: Number(id), name };
}

const ofRows =
  (reader, options = {}) =>
  (path, check) =>
    reader(path, { ...options, map: (row) => check({ id: row.integer('id'), name: row.string('name') }) });
const ofValues = (reader) => (path, check) => reader(path, { map: ({ id, name }) => check({ id: Number(id), name }) });

const FORMATS = [
  { name: 'a.csv', reader: ofRows(towpath.csvReader), writer: towpath.csvWriter },
  { name: 'a.jsonl', reader: ofValues(towpath.jsonlReader), writer: towpath.jsonlWriter },
  { name: 'a.json.gz', reader: ofValues(towpath.jsonReader), writer: towpath.jsonWriter },
  { name: 'a.xml', reader: ofValues(towpath.xmlReader), writer: towpath.xmlWriter },
  {
    name: 'a.txt',
    reader: ofRows(towpath.fixedWidthReader, { fields: FIELDS }),
    writer: (path) => towpath.fixedWidthWriter(path, { fields: FIELDS }),
  },
  { name: 'a.xlsx', reader: ofRows(towpath.xlsxReader), writer: towpath.xlsxWriter, needsSeeking: true },
  { name: 'a.parquet', reader: ofRows(towpath.parquetReader), writer: towpath.parquetWriter, needsSeeking: true },
];

async function bytesOf({ name, writer }, items) {
  const files = filesIn(folder({}));
  const { session, write, close } = await openWriter(writer(files.path(name)));
  await write(items);
  await session.checkpoint();
  await session.finish().finally(close);
  return files.get(name);
}

const EXPECTED = ITEMS.with(1, towpath.RecordError);

function suite(site) {
  describe.each(FORMATS)('$name', (format) => {
    const { name, reader, writer } = format;

    test('is read, as one file and as several', async () => {
      const { path, put } = await site.emptyFolder();
      await put(name, await bytesOf(format, ITEMS));
      await put(`1${name}`, await bytesOf(format, ITEMS.slice(0, 2)));
      await put(`2${name}`, await bytesOf(format, ITEMS.slice(2)));
      for (const pattern of [name, `?${name}`])
        await withPlaces(site.places, () => checkReader(reader(path(pattern), checked), { expected: EXPECTED }));
    });

    test('is written, with nothing left beside it', async () => {
      const { path, names, remove } = await site.emptyFolder();
      async function found() {
        expect(await names()).toEqual([name]);
        const { items } = await read(reader(path(name), (item) => item));
        await remove(name);
        return items;
      }
      const bad = { id: 0, name: new Map() };
      await withPlaces(site.places, () => checkWriter(() => writer(path(name)), { items: ITEMS, bad, read: found }));
    });

    test('is refused on a resume if a file that was read has changed', async () => {
      const { path, put } = await site.emptyFolder();
      await put(`1${name}`, await bytesOf(format, ITEMS));
      await put(`2${name}`, await bytesOf(format, ITEMS));
      const resumed = (options) =>
        withPlaces(site.places, () =>
          read(
            reader(path(`?${name}`), (item) => item),
            options,
          ),
        );
      const { cursor } = await resumed({ limit: 6 });
      await put(`1${name}`, await bytesOf(format, ITEMS));
      await put(`2${name}`, await bytesOf(format, ITEMS.slice(0, 3)));
      expect((await resumed({ cursor })).items).toEqual([ITEMS[2]]);
      await put(`1${name}`, await bytesOf(format, ITEMS.slice(1)));
      await expect(resumed({ cursor })).rejects.toThrow('has changed before the checkpoint');
    });
  });
}

describe('local', () => suite({ places: {}, emptyFolder: async () => filesIn(folder({})) }));
for (const { scheme, Server, needs } of REMOTES) describe(scheme, needs, () => suite(useServer(Server)));

test.each(FORMATS)('$name is read from an archive', async (format) => {
  const name = format.name.replace('.gz', '');
  const bytes = await bytesOf({ ...format, name }, ITEMS);
  const { path } = filesIn(folder({ 'in.zip': zipOf({ [name]: bytes }), [`${name}.gz`]: gzipSync(bytes) }));
  for (const archive of format.needsSeeking ? ['in.zip'] : ['in.zip', `${name}.gz`])
    await checkReader(format.reader(path(archive), checked), { expected: EXPECTED });
});
