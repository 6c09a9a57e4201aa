// The jobs under fire. None of them is idempotent: whatever is done twice, or not at all, shows.
import { appendFileSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql } from 'drizzle-orm';
import {
  csvReader,
  csvWriter,
  defineConfig,
  defineJob,
  RecordError,
  tableReader,
  tableUpdater,
  tableWriter,
} from 'towpath';
import { BUILDERS, dialectOf } from '../support/dialects.js';
import { GROUP } from './data.js';

const { CHAOS_FILES: FILES, CHAOS_FOLDER: FOLDER } = globalThis.process.env;
const dialect = dialectOf(globalThis.process.env.DATABASE_URL);
const { table, integer, text, numbered } = BUILDERS[dialect];
/** Tells the round that a job has a chunk open, or with no name that one has committed. Elsewhere a proxy sees that. */
const tell = (job = '') => void (dialect === 'sqlite' && writeSync(3, `${job}\n`));

const columns = () => ({ id: integer('id').primaryKey(), flaw: text('flaw').notNull(), cents: integer('cents') });
const payments = table('payments', { id: integer('id'), cents: integer('cents') });
const refunds = table('refunds', { id: integer('id'), cents: integer('cents') });
const accounts = table('accounts', { ...columns(), version: integer('version').notNull() });
const orders = table('orders', columns());
const invoices = table('invoices', columns());
const billed = table('billed', { id: integer('id'), cents: integer('cents') });
const archived = table('archived', { id: integer('id'), cents: integer('cents') });
const sales = table('sales', { key: numbered('key'), id: integer('id') });
const saleLines = table('sale_lines', {
  sale: integer('sale').references(() => sales.key),
  id: integer('id'),
  cents: integer('cents'),
});
const feed = table('feed', columns());
const stock = table('stock', { id: integer('id'), cents: integer('cents') });
const journal = table('journal', { job: text('job'), id: integer('id') });

/** By way of a setting, made for the whole session, which must hold for the next statement and reach nobody else. */
async function writeJournal(db, job, id) {
  if (dialect !== 'postgres') return db.insert(journal).values({ job, id });
  await db.execute(sql`select set_config('chaos.job', ${job}, false), set_config('work_mem', '5MB', false)`);
  await db.insert(journal).values({ job: sql`current_setting('chaos.job')`, id });
}

/** Keeps the chunk's transaction open for as long as the round asks. */
async function dawdle(id, job) {
  if (id % 10 !== 0) return;
  tell(job);
  await sleep(JSON.parse(readFileSync(join(FOLDER, 'pace.json'), 'utf8'))[job] ?? 0);
}

/** Takes its time, writes through `ctx.db`, and then may fail. */
async function process(record, { job, db }) {
  const { id, flaw } = record;
  await dawdle(id, job);
  // A record that is refused after its processor wrote has its chunk run again a record at a time. Both ways are met.
  if (id % 7 === 0 || flaw === 'process') await writeJournal(db, job, id);
  if (flaw === 'process') throw new RecordError(`Record ${id} is not wanted.`);
  return flaw === 'filter' ? null : record;
}

const change = (how) => async (record, context) => (await process(record, context)) && how(record);

const fromFile = (name) => () =>
  csvReader(`${FILES}${name}`, {
    map: (row) => ({ id: row.integer('id'), flaw: row.string('flaw'), cents: row.integer('cents') }),
  });

const importPayments = defineJob('import')
  .step('import', (step) =>
    step
      .readFrom(fromFile('payments.csv'))
      .processWith(change(({ id, flaw, cents }) => ({ id, cents: flaw === 'write' ? -1 : cents })))
      .writeTo(tableWriter(payments))
      .chunkSize(50),
  )
  .step('import-seal', (step) =>
    step.execute(async ({ db }) => {
      await db.insert(journal).values({ job: 'seal', id: await db.$count(payments) });
      await sleep(200);
    }),
  );

const updateAccounts = defineJob('update').step('update', (step) =>
  step
    .readFrom(tableReader(accounts))
    .processWith(change(({ id, flaw, cents, version }) => ({ id, version, cents: flaw === 'write' ? -1 : cents + 7 })))
    .writeTo(tableUpdater(accounts, { version: accounts.version }))
    .chunkSize(30)
    .parallel(2),
);

const exportOrders = defineJob('export').step('export', (step) =>
  step
    .readFrom(tableReader(orders))
    .processWith(change(({ id, flaw, cents }) => ({ id, cents: flaw === 'write' ? new Date(NaN) : cents })))
    .writeTo(() => csvWriter(`${FILES}out/orders.csv`))
    .chunkSize(50),
);

/** Repeatable, so that only its parent keeps it from running twice. */
const archive = defineJob('archive', { repeatable: true }).step('flow-archive', (step) =>
  step
    .readFrom(tableReader(invoices))
    .processWith(async ({ id, cents }) => (await dawdle(id / 2, 'flow'), { id, cents }))
    .writeTo(tableWriter(archived))
    .chunkSize(50),
);

const flow = defineJob('flow')
  .split({
    flow: (step) =>
      step
        .readFrom(tableReader(invoices))
        .processWith(change(({ id, flaw, cents }) => ({ id, cents: flaw === 'write' ? -1 : cents })))
        .writeTo(tableWriter(billed))
        .chunkSize(50)
        .timeout('1h'),
    'flow-nested': (step) => step.runJob(archive, ({ params }) => params),
  })
  .step('flow-seal', (step) =>
    step.execute(async ({ db, results }) => {
      const id = results.flow.itemsWritten + results['flow-nested'].results['flow-archive'].itemsWritten;
      await db.insert(journal).values({ job: 'flow-seal', id });
    }),
  );

const groups = defineJob('groups').step('groups', (step) =>
  step
    .readFrom(fromFile('sales.csv'))
    .groupBy(({ id }) => Math.ceil(id / GROUP))
    .processWith(async (lines, context) => (await process(lines.at(-1), context)) && lines)
    .writeTo(
      () => csvWriter(`${FILES}out/sales.csv`, { trailer: ({ totals }) => totals.cents }),
      ([{ id }]) => ({ id }),
    )
    .writeTo(tableWriter(sales), ([{ id }]) => ({ id }))
    // Only its last line is refused, when the other destinations have taken the group.
    .writeTo(tableWriter(saleLines, { parent: saleLines.sale }), (lines) =>
      lines.map(({ id, flaw, cents }) => ({ id, cents: flaw === 'write' && id === lines.at(-1).id ? -1 : cents })),
    )
    .totals({ cents: (lines) => lines.reduce((sum, { cents }) => sum + cents, 0) })
    .chunkSize(48),
);

const replace = defineJob('replace').step('replace', (step) =>
  step
    .readFrom(tableReader(feed))
    .processWith(change(({ id, flaw, cents }) => ({ id, cents: flaw === 'write' ? -1 : cents })))
    .writeTo(tableWriter(stock, { replace: true }))
    .chunkSize(50),
);

/** The quickest way through the loop: its file is read ahead, and with no context its records are let go early. */
const plain = defineJob('plain').step('plain', (step) =>
  step
    .readFrom(fromFile('refunds.csv'))
    .processWith(async ({ id, flaw, cents }) => {
      await dawdle(id, 'plain');
      if (flaw === 'process') throw new RecordError(`Record ${id} is not wanted.`);
      return flaw === 'filter' ? null : { id, cents: flaw === 'write' ? -1 : cents };
    })
    .writeTo(tableWriter(refunds))
    .chunkSize(100),
);

export default defineConfig({
  jobs: [importPayments, updateAccounts, exportOrders, flow, groups, replace, plain],
  listeners: {
    // Only where it is needed: with such a listener, no chunk begins before the last has been reported.
    afterChunk: dialect === 'sqlite' ? () => tell() : undefined,
    afterJob: ({ executionId, status }, { params }) =>
      appendFileSync(join(params.folder, 'heard'), `${executionId} ${status}\n`),
  },
  places: FILES.includes('://') ? { [FILES]: {} } : undefined,
  heartbeatTimeout: '2s',
  sliceDuration: '600ms',
  slicesPerRun: 5,
});
