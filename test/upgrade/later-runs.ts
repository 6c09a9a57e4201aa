// The jobs of stored-runs.ts for what came after 0.1.0. Fixtures hold a failed run of each: add to them, but change none.
import { writeFileSync } from 'node:fs';
import * as towpath from '../../src/index.js';
import { anyTable, DIALECT, integer, text } from '../support/dialect.js';
import { zipOf } from '../support/zip.js';
import { NUMBERS, storedJobs } from './stored-runs.js';

const { arrayReader, csvReader, defineJob, tableReader, tableWriter } = towpath;
const KEYED = ['source', 'replaced', 'pruned', 'second'];
export const TABLES = [
  'create table loaded (job varchar(50), n integer)',
  ...KEYED.map((name) => `create table ${name} (n integer primary key, version integer)`),
  `insert into source values ${NUMBERS.map((n) => `(${n}, 1)`)}`,
  ...['replaced', 'pruned'].map((name) => `insert into ${name} values (1, 1), (3, 1), (4, 1), (99, 1)`),
];
const loaded = anyTable('loaded', { job: text('job'), n: integer('n') });
const [source, replaced, pruned, second] = KEYED.map((name) =>
  anyTable(name, { n: integer('n').primaryKey(), version: integer('version') }),
);

const map = (row) => ({ n: row.integer('n') });
const fields = { n: 4 };
const columns = ['n'];
const array = () => arrayReader(NUMBERS.map((n) => ({ n })));
const fromTree = { map: ({ n }) => ({ n: Number(n) }) };

/** By ending: a reader and a writer. What they store is the same on every database, so one serves. */
export const FORMATS =
  DIALECT !== 'postgres'
    ? {}
    : {
        json: [(path) => towpath.jsonReader(path, fromTree), (path) => towpath.jsonWriter(path)],
        xml: [(path) => towpath.xmlReader(path, fromTree), (path) => towpath.xmlWriter(path)],
        xlsx: [(path) => towpath.xlsxReader(path, { map }), (path) => towpath.xlsxWriter(path, { columns })],
        parquet: [(path) => towpath.parquetReader(path, { map }), (path) => towpath.parquetWriter(path, { columns })],
        txt: [
          (path) => towpath.fixedWidthReader(path, { fields, map }),
          (path) => towpath.fixedWidthWriter(path, { fields }),
        ],
      };

export async function writeInputs(run) {
  writeFileSync('in.zip', await zipOf({ 'in.csv': `n\n${NUMBERS.join('\n')}\n` }));
  for (const [ending, [, writer]] of Object.entries(FORMATS))
    await run(
      defineJob(`make-${ending}`).step('make', (step) => step.readFrom(array()).writeTo(writer(`in.${ending}`))),
    );
}

const PAIRS = {
  zip: () => [csvReader('in.zip', { map }), tableWriter(loaded)],
  table: () => [tableReader(source), tableWriter(loaded)],
  'table-parallel': () => [tableReader(source), tableWriter(loaded), 1],
  query: () => [
    towpath.queryReader((db) => db.select({ n: source.n }).from(source), { key: ['n'] }),
    tableWriter(loaded),
  ],
  destinations: () => [
    array(),
    tableWriter(loaded),
    undefined,
    (step) => step.writeTo(tableWriter(second), ({ n }) => ({ n })).totals({ sum: ({ n }) => n }),
  ],
  'to-replaced': () => [array(), tableWriter(replaced, { replace: true })],
  'to-pruned': () => [array(), tableWriter(pruned, { onConflict: 'update', missing: 'delete' })],
  ...Object.fromEntries(
    Object.entries(FORMATS).flatMap(([ending, [reader, writer]]) => [
      [ending, () => [reader(`in.${ending}`), tableWriter(loaded)]],
      [`to-${ending}`, () => [array(), writer(`out.${ending}`)]],
    ]),
  ),
};

/** Named for their database, since one Temporal runs them all at once. */
export const laterJobs = (options) => storedJobs(options, PAIRS, DIALECT);

/** A step with groups and a nested job, which both fail halfway. */
export function flowJobs({ isFailing }) {
  const copy = (name, reading) =>
    reading
      .processWith((item) => {
        const group = [item].flat();
        if (isFailing && group.some(({ n }) => n === 8)) throw new Error('planned');
        return group.map(({ n }) => ({ job: name, n }));
      })
      .writeTo(tableWriter(loaded), (rows) => rows)
      .chunkSize(3);
  const child = defineJob(`${DIALECT}-child`).step('copy', (step) => copy('nested', step.readFrom(array())));
  return [
    defineJob(`${DIALECT}-groups`).step('copy', (step) =>
      copy(
        'groups',
        step.readFrom(array()).groupBy(({ n }) => Math.ceil(n / 2)),
      ),
    ),
    defineJob(`${DIALECT}-nested`).split({
      nested: (step) => step.runJob(child),
      other: (step) => step.execute(() => 1),
    }),
  ];
}
