import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';
import { csvReader } from '../../src/formats/csv/csv-reader.js';
import { Unreadable } from '../../src/jobs/reader.js';

const root = mkdtempSync(join(inject('scratchRoot'), 'input-'));
let folders = 0;

/** Writes files into a folder of their own, and gives the folder. */
export function folder(files) {
  const path = join(root, String(folders++));
  mkdirSync(path);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
  return path;
}

export const file = (content, name = 'in.csv') => join(folder({ [name]: content }), name);
export const latin1 = (text) => Buffer.from(text, 'latin1');
export const repeat = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');
const stored = (json) => JSON.parse(JSON.stringify(json));

/** Reads as the engine does. Stops after `limit` records, and opens the reader afresh after every `slice` of them. */
export async function read(reader, { cursor, partition, limit = Infinity, slice = Infinity, max = 1000 } = {}) {
  const result = { items: [], errors: [], origins: [], notes: [], cursor };
  const note = (text) => result.notes.includes(text) || result.notes.push(text);
  for (let ended = false; !ended && result.origins.length < limit;) {
    const session = await reader.open({ cursor: result.cursor, partition, note });
    try {
      const stop = Math.min(limit, result.origins.length + slice);
      while (!ended && result.origins.length < stop) {
        const batch = await session.read(Math.min(max, stop - result.origins.length));
        ended = !batch;
        batch?.items.forEach((item, index) => {
          if (item instanceof Unreadable) result.errors.push(item.error);
          else result.items.push(item);
          result.origins.push(batch.records.describe(index));
        });
      }
      result.cursor = stored(session.cursor());
    } finally {
      await session.close();
    }
  }
  return { ...result, rejected: result.errors.map((error) => error.line) };
}

export async function partitions(reader, count) {
  return stored(await reader.partition(count, { note() {} }));
}

export const cells = (row) => row.columns.map((_, index) => row.string(index));

/** Reads CSV text or bytes; each record as a list of its cells, unless the options say otherwise. */
export const readCsv = (content, options = {}, how = {}) =>
  read(csvReader(file(content), { ...(options.schema ? {} : { map: cells }), ...options }), how);
