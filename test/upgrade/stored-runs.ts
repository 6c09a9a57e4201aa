// A job for each reader and writer. A release's fixture holds a failed run of each, so these may be added to but not changed.
import { appendFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import {
  arrayReader,
  csvReader,
  csvWriter,
  customReader,
  customWriter,
  defineJob,
  jsonlReader,
  jsonlWriter,
  RecordError,
  tableReader,
  tableUpdater,
  tableWriter,
} from '../../src/index.js';
import { range } from '../support/engine.js';

export const NUMBERS = range(12);
export const SKIPPED = 2;
const FAILS_AT = 8;

export const BUSINESS_TABLES = `
  create table loaded (job text, n integer);
  create table source (n integer primary key, version integer not null);`;
const loaded = pgTable('loaded', { job: text('job'), n: integer('n') });
const source = pgTable('source', { n: integer('n').primaryKey(), version: integer('version').notNull() });

export function writeInputs() {
  const csv = (numbers) => `Liste café\n\nn;price\n${numbers.map((n) => `${n};1,5\n`).join('')}`;
  writeFileSync('in.csv', Buffer.from(csv(NUMBERS), 'latin1'));
  writeFileSync('in.csv.gz', gzipSync(csv(NUMBERS)));
  writeFileSync('part-1.csv', csv(NUMBERS.slice(0, 4)));
  writeFileSync('part-2.csv', csv(NUMBERS.slice(4)));
  writeFileSync('in.jsonl', NUMBERS.map((n) => `{"n":${n}}\n`).join(''));
}

const csv = (path) => csvReader(path, { map: (row) => ({ n: row.integer('n'), price: row.decimal('price') }) });
const array = () => arrayReader(NUMBERS.map((n) => ({ n })));
const custom = () =>
  customReader(function* (cursor = { after: 0n, at: new Date(0) }) {
    for (const n of NUMBERS.slice(Number(cursor.after))) yield [{ n }, { ...cursor, after: BigInt(n) }];
  });

/** By name: the reader, the writer, the lanes if it is parallel, and what else is done to the step. */
const PAIRS = {
  csv: () => [csv('in.csv'), tableWriter(loaded)],
  'csv-gzip': () => [csv('in.csv.gz'), tableWriter(loaded)],
  'csv-set': () => [csv('part-*.csv'), tableWriter(loaded)],
  'csv-set-parallel': () => [csv('part-*.csv'), tableWriter(loaded), 1],
  'csv-parallel': () => [csv('in.csv'), tableWriter(loaded), 1],
  jsonl: () => [jsonlReader('in.jsonl'), tableWriter(loaded)],
  table: () => [tableReader(source), tableWriter(loaded)],
  'table-parallel': () => [tableReader(source), tableWriter(loaded), 1],
  'array-parallel': () => [array(), tableWriter(loaded), 1],
  custom: () => [custom(), tableWriter(loaded)],
  'to-csv': () => [array(), csvWriter('out.csv', { columns: ['n'] })],
  'to-jsonl': () => [array(), jsonlWriter('out.jsonl')],
  'to-updater': () => [tableReader(source), tableUpdater(source, { version: source.version })],
  'to-custom': () => [
    csv('in.csv'),
    customWriter((items, { idempotencyKey }) =>
      appendFileSync('sent.txt', `${idempotencyKey} ${items.map(({ n }) => n)}\n`),
    ),
  ],
};

export function storedJobs({ isFailing }, pairs = PAIRS, prefix = 'stored') {
  return Object.entries(pairs).map(([name, make]) => {
    const [reader, writer, lanes, more = (built) => built] = make();
    return defineJob(`${prefix}-${name}`)
      .step('before', (step) => step.execute(() => ({ ranBeforeUpgrade: isFailing, at: new Date(0) })))
      .step('copy', (step) => {
        const built = step
          .readFrom(reader)
          .processWith((item, { results, idempotencyKey }) => {
            if (!results.before.ranBeforeUpgrade || results.before.at.getTime() !== 0)
              throw new Error('The result was lost.');
            if (item.n === SKIPPED) throw new RecordError('unwanted');
            if (item.n === FAILS_AT) appendFileSync('keys.txt', `${name} ${idempotencyKey}\n`);
            if (item.n === FAILS_AT && isFailing) throw new Error('planned');
            return { ...item, job: name };
          })
          .writeTo(writer)
          .skip({ max: 1 })
          .chunkSize(3);
        return more(lanes ? built.parallel(lanes) : built);
      });
  });
}
