import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { csvReader } from '../../../src/index.js';
import { cells, file, read } from '../support.js';

const RUNS = { seed: 20_261_221, numRuns: 200 };
const BREAK = /\r\n|\n|\r/;

const cell = fc.string({ unit: fc.constantFrom(...'ab1 ,;|\t"\'#é\n\r'), maxLength: 5 });
const tables = fc
  .integer({ min: 2, max: 5 })
  .chain((width) => fc.array(fc.array(cell, { minLength: width - 1, maxLength: width - 1 }), { minLength: 1 }))
  .map((rows) => [['id', ...rows[0].map((_, i) => `c${i}`)], ...rows.map((row, i) => [String(i), ...row])]);
const dialects = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  lineEnds: fc.array(fc.constantFrom('\n', '\r\n', '\r'), { minLength: 1, maxLength: 2 }),
  finalBreak: fc.boolean(),
  quoteAll: fc.boolean(),
  encoding: fc.constantFrom('utf-8', 'utf-16le', 'utf-16be', 'windows-1252'),
  gzip: fc.boolean(),
});
const titles = fc.constantFrom('', 'Stock list\n', 'Stock list\n\n');
const stops = fc.record({ slice: fc.integer({ min: 1, max: 6 }), max: fc.integer({ min: 1, max: 4 }) });
const damages = fc.array(
  fc.record({
    at: fc.nat(),
    cut: fc.nat(3),
    insert: fc.constantFrom('', '"', '"', ',', ';', '\n', '\n\n', '\0', '\nSource: us\n', '\n,,\n'),
  }),
  { minLength: 1, maxLength: 4 },
);

function write(table, { delimiter, lineEnds, finalBreak, quoteAll }) {
  const quoted = (text) =>
    quoteAll || text.includes(delimiter) || /["\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const end = (i) => (finalBreak || i < table.length - 1 ? lineEnds[i % lineEnds.length] : '');
  return table.map((row, i) => row.map(quoted).join(delimiter) + end(i)).join('');
}

function readerOf(text, { encoding, gzip }) {
  const bytes = iconv.encode(text, encoding, { addBOM: encoding.startsWith('utf-16') });
  const named = encoding === 'windows-1252' ? { encoding } : {};
  return csvReader(file(gzip ? gzipSync(bytes) : bytes), { map: cells, ...named });
}

function passedOver(notes) {
  const lists = notes.map((note) => /passed over (.*?) (as|above)/.exec(note)?.[1] ?? '').join();
  return [...lists.matchAll(/lines? (\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: last - first + 1 }, (_, i) => Number(first) + i),
  );
}

test('an undamaged file gives the fields that csv-parse gives, in any dialect and wherever it stops', async () => {
  await fc.assert(
    fc.asyncProperty(tables, dialects, titles, stops, async (table, dialect, title, how) => {
      const text = write(table, dialect);
      const expected = parse(text, { delimiter: dialect.delimiter, record_delimiter: ['\r\n', '\n', '\r'], from: 2 });
      const { items, errors } = await read(readerOf(title + text, dialect), how);
      expect([items, errors]).toEqual([expected, []]);
    }),
    RUNS,
  );
});

test('every line of a damaged file is loaded, rejected or reported as passed over, once, wherever it stops', async () => {
  await fc.assert(
    fc.asyncProperty(tables, dialects, titles, damages, stops, async (table, dialect, title, edits, how) => {
      const top = title + write(table.slice(0, 1), { ...dialect, finalBreak: true });
      const body = edits.reduce(
        (text, { at, cut, insert }) =>
          text.slice(0, at % (text.length + 1)) + insert + text.slice((at % (text.length + 1)) + cut),
        write(table.slice(1), dialect),
      );
      const lines = (top + body).split(BREAK);
      if (lines.at(-1) === '') lines.pop();
      const reader = readerOf(top + body, dialect);

      const { origins, notes, items } = await read(reader, how);
      // Enough damage makes the title the header of a file of one column.
      const headerLine = origins[0]?.header === 'Stock list' ? 1 : title.split('\n').length;
      const given = origins.flatMap(({ line, text }) => text.split(BREAK).map((part, i) => [line + i, part]));
      for (const [line, text] of given) expect(text).toBe(lines[line - 1]);
      const accounted = [headerLine, ...given.map(([line]) => line), ...passedOver(notes)].sort((a, b) => a - b);
      expect(accounted).toEqual(lines.map((_, i) => i + 1));
      expect(await read(reader)).toMatchObject({ origins, items });
    }),
    RUNS,
  );
});
