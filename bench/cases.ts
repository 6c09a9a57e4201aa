import { existsSync } from 'node:fs';
import { dataPath, inputFile } from './data.js';
import { CONFIG, type Rig } from './rig.js';
import { mysqlSite, type Site, sqliteSite } from './sites.js';
import type { Sample } from './stopwatch.js';
import type { TableName } from './tables.js';

/** Smaller only to see that the cases run. */
const MILLION = Number(process.env.BENCH_MILLION ?? 1_000_000);
/** The best in `--only spring-sizes`, though from 5,000 up they differ by little more than the noise. */
const SPRING_BEST = 50_000;

export interface Case {
  name: string;
  /** The case whose median this one's is divided by. */
  beside?: string;
  /** It cannot upper-case the names. */
  isVerbatim?: boolean;
  /** Leaves its rows in the group's table, where they are checked against those of the group's first case. */
  run(rig: Rig): Promise<Sample>;
}

export interface Group {
  table: TableName;
  /** Default: Postgres. */
  site?: () => Promise<Site>;
  /** Left out unless asked for. */
  isExtra?: boolean;
  cases(rig: Rig): Promise<Case[]>;
}

const copy = (name: string, table: TableName, file: string): Case => ({
  name,
  isVerbatim: true,
  run: (rig) => rig.task({ kind: 'copy', table, file }),
});
const job = (
  name: string,
  beside: string | undefined,
  jobName: string,
  params: Record<string, unknown>,
  chunkSize?: number,
): Case => ({
  name,
  beside,
  run: (rig) => rig.task({ kind: 'towpath', job: jobName, params, options: { chunkSize } }),
});
const spring = (file: string, size: number, beside?: string): Case => ({
  name: `Spring Batch, chunks of ${size.toLocaleString('en')}`,
  beside,
  run: async (rig) => (await rig.spring(file, size)).job(),
});
const runCommand = (file: string): Case => ({
  name: '`towpath run`, whole command',
  run: (rig) => rig.command('run', 'import', `file=${file}`, '--worker', '--config', CONFIG),
});

/** Runs a case on a table that already holds the file's rows. */
function onLoaded(file: string, inner: Case): Case {
  return {
    ...inner,
    async run(rig) {
      await rig.task({ kind: 'copy', table: 'products', file });
      await rig.settle();
      return inner.run(rig);
    },
  };
}

/** Loads what a case exported in place of the table, so that it is the file that is checked. */
function exporting(file: string, out: string, inner: Case): Case {
  return onLoaded(file, {
    ...inner,
    isVerbatim: true,
    async run(rig) {
      const sample = await inner.run(rig);
      await rig.site.empty('products');
      await rig.task({ kind: 'copy', table: 'products', file: out });
      return sample;
    },
  });
}

function besideCopy(table: 'wide' | 'cells', rows: number, label: string): Group {
  return {
    table,
    async cases() {
      const file = await inputFile(table, rows);
      return [copy(`COPY, ${label}`, table, file), job(`towpath, ${label}`, `COPY, ${label}`, table, { file })];
    },
  };
}

/** How Postgres itself takes a format apart, once COPY has brought its lines. It has nothing for Parquet or xlsx. */
const IN_SQL: Record<string, string> = {
  'fixed width': `select left(line, 12), trim(substr(line, 13, 32)), trim(substr(line, 45, 12)),
    substr(line, 57, 8)::numeric, substr(line, 65, 5)::integer, substr(line, 70)::date from lines`,
  JSON: `select product.* from lines, json_populate_record(null::products, rtrim(line, ',')::json) product
    where line like '{%'`,
  XML: `select product.* from lines, xmltable('/record' passing (line::xml)
    columns sku text, name text, category text, price numeric, stock integer, updated date) product
    where line like '<record>%'`,
};

export const GROUPS: Record<string, Group> = {
  million: {
    table: 'products',
    async cases() {
      const file = await inputFile('clean', MILLION);
      return [
        copy('COPY', 'products', file),
        job('towpath', 'COPY', 'import', { file }),
        spring(file, SPRING_BEST, 'towpath'),
        job('towpath, chunks of 1,000', 'COPY, chunks of 1,000', 'import', { file }, 1000),
        spring(file, 1000, 'towpath, chunks of 1,000'),
        { name: 'csv-parse and `db.insert`', beside: 'towpath', run: (rig) => rig.task({ kind: 'loop', file }) },
        {
          name: 'COPY, chunks of 1,000',
          beside: 'COPY',
          isVerbatim: true,
          run: (rig) => rig.task({ kind: 'copy-chunks', file }),
        },
        job('towpath, 1 row in 100 unparsable', 'towpath', 'import', { file: await inputFile('unparsable', MILLION) }),
        job('towpath, 1 row in 1,000 a duplicate', 'towpath', 'import', {
          file: await inputFile('duplicates', MILLION),
        }),
        job('towpath, 1 row in 10 a duplicate', 'towpath', 'import', { file: await inputFile('repeats', MILLION) }),
        { ...runCommand(file), beside: 'COPY' },
        {
          name: '`towpath import`, whole command',
          beside: 'COPY',
          isVerbatim: true,
          run: (rig) => rig.command('import', file, '--table', 'products', '--again'),
        },
        {
          name: 'pgloader, whole command',
          beside: '`towpath import`, whole command',
          isVerbatim: true,
          run: (rig) => rig.pgloader(file, 'products'),
        },
      ];
    },
  },
  'ten-million': {
    table: 'products',
    async cases() {
      const file = await inputFile('clean', 10 * MILLION);
      const resumed = job('towpath, resumed at 90%', 'towpath', 'import', { file });
      const stop = (rig: Rig): Promise<Sample> =>
        rig.task({ kind: 'towpath', job: 'import', params: { file }, options: { limit: 9 * MILLION } });
      return [
        copy('COPY', 'products', file),
        job('towpath', 'COPY', 'import', { file }),
        { ...resumed, run: (rig) => stop(rig).then(() => resumed.run(rig)) },
      ];
    },
  },
  'five-rows': {
    table: 'products',
    async cases(rig) {
      await rig.script('bare.js');
      const file = await inputFile('clean', 5);
      const name = 'Spring Batch, whole command';
      return [
        { name, run: async (rig) => (await rig.spring(file, 100)).whole },
        { ...runCommand(file), beside: name },
        {
          name: 'a bare workflow, whole command',
          beside: name,
          isVerbatim: true,
          run: async (rig) => (await rig.script('bare.js', '1', '0', '0', file)).whole,
        },
      ];
    },
  },
  upsert: {
    table: 'products',
    async cases() {
      const file = await inputFile('clean', MILLION);
      const name = 'COPY to a temporary table, then one upsert';
      const raw: Case = { name, isVerbatim: true, run: (rig) => rig.task({ kind: 'copy-upsert', file }) };
      return [raw, job('towpath upsert', name, 'upsert', { file })].map((inner) => onLoaded(file, inner));
    },
  },
  orders: {
    table: 'lines',
    async cases() {
      const count = Math.ceil(MILLION / 5);
      const [file, heads, lines] = [
        await inputFile('orders', count),
        await inputFile('heads', count),
        await inputFile('lines', count),
      ];
      const name = 'COPY of orders and lines';
      return [
        { name, run: (rig) => rig.task({ kind: 'copy-orders', file: heads, lines }) },
        job('towpath, orders with `parent`', name, 'orders', { file }),
        job('the same, looking up each customer', 'towpath, orders with `parent`', 'orders-lookup', { file }),
      ];
    },
  },
  lookup: {
    table: 'products',
    async cases() {
      const file = await inputFile('clean', MILLION);
      return [
        job('towpath', undefined, 'import', { file }),
        job('towpath, looking up each category', 'towpath', 'import-lookup', { file }),
      ];
    },
  },
  replace: {
    table: 'products',
    async cases() {
      const file = await inputFile('clean', MILLION);
      const name = 'COPY to an empty twin, then delete and insert';
      const raw: Case = { name, isVerbatim: true, run: (rig) => rig.task({ kind: 'copy-swap', file }) };
      return [raw, job('towpath `replace`', name, 'replace', { file })].map((inner) => onLoaded(file, inner));
    },
  },
  export: {
    table: 'products',
    async cases() {
      const [file, out] = [await inputFile('clean', MILLION), dataPath('exported.csv')];
      const raw: Case = { name: 'COPY TO', run: (rig) => rig.task({ kind: 'copy-to', file: out }) };
      const command: Case = {
        name: '`towpath export`, whole command',
        beside: 'COPY TO',
        run: (rig) => rig.command('export', out, '--table', 'products'),
      };
      return [raw, job('towpath, an export job', 'COPY TO', 'export', { file: out }), command].map((inner) =>
        exporting(file, out, inner),
      );
    },
  },
  formats: {
    table: 'products',
    async cases(rig) {
      const file = await inputFile('clean', MILLION);
      const endings = { 'fixed width': 'txt', JSON: 'json', Parquet: 'parquet', XML: 'xml', xlsx: 'xlsx' };
      const copies = Object.entries(endings).map(([name, ending]) => [name, file.replace(/csv$/, ending)] as const);
      if (process.env.BENCH_S3_URL) copies.push(['CSV from S3', `${process.env.BENCH_S3_URL}products.csv`]);
      for (const [name, to] of copies) {
        if (existsSync(to)) continue;
        const { seconds, peakMB } = await rig.task({ kind: 'towpath', job: 'convert', params: { file, to } });
        console.error(`wrote ${name} in ${seconds.toFixed(2)} s, with ${Math.round(peakMB!)} MB`);
      }
      return [
        job('CSV', undefined, 'import', { file }),
        ...copies.flatMap(([name, to]): Case[] => {
          const [own, select] = [job(name, 'CSV', 'import', { file: to }), IN_SQL[name]];
          if (!select) return [own];
          const run: Case['run'] = (rig) => rig.task({ kind: 'copy-lines', file: to, select });
          return [own, { name: `${name}, by COPY and SQL`, beside: name, isVerbatim: true, run }];
        }),
      ];
    },
  },
  wide: besideCopy('wide', 100_000, '200 columns'),
  cells: besideCopy('cells', 3000, '100 kB cells'),
  lanes: {
    table: 'cells',
    cases: () =>
      Promise.resolve([
        job('four lanes', undefined, 'lanes-4', { rows: 3200 }),
        job('one lane', 'four lanes', 'lanes-1', { rows: 3200 }),
      ]),
  },
  'many-lanes': {
    table: 'cells',
    cases() {
      const many = job('32 lanes on four workers', undefined, 'lanes-32', { rows: 3200, wait: 100 });
      return Promise.resolve([
        { ...many, run: (rig) => rig.withWorkers(3, () => many.run(rig)) },
        job('one lane', many.name, 'lanes-1', { rows: 3200, wait: 100 }),
      ]);
    },
  },
  'small-jobs': {
    table: 'cells',
    async cases(rig) {
      await rig.script('bare.js');
      const of =
        (script: string, more = '0'): Case['run'] =>
        async () =>
          (await rig.script(script, '200', '100', more)).job();
      const name = '200 bare workflows';
      return [
        { name, run: of('bare.js') },
        { name: 'the same, with four activities each', beside: name, run: of('bare.js', '3') },
        { name: '200 jobs of 100 rows', beside: name, run: of('small-jobs.js') },
      ];
    },
  },
  mysql: {
    table: 'products',
    site: mysqlSite,
    isExtra: true,
    async cases() {
      const file = await inputFile('clean', MILLION);
      const native: Case = { name: 'LOAD DATA', isVerbatim: true, run: (rig) => rig.task({ kind: 'load-data', file }) };
      const withLocal = (value: number, inner: Case): Case => ({
        ...inner,
        run: (rig) => rig.site.run(`set global local_infile = ${value}`).then(() => inner.run(rig)),
      });
      return [
        withLocal(1, native),
        withLocal(1, job('towpath, LOCAL allowed', native.name, 'import', { file })),
        withLocal(0, job('towpath, by INSERT', native.name, 'import', { file })),
        spring(file, SPRING_BEST, 'towpath, by INSERT'),
      ];
    },
  },
  sqlite: {
    table: 'products',
    site: sqliteSite,
    isExtra: true,
    async cases() {
      const file = await inputFile('clean', MILLION);
      const args = [dataPath('bench.db'), 'pragma synchronous = full', `.import --csv --skip 1 "${file}" products`];
      return [
        { name: '`.import`', isVerbatim: true, run: async (rig) => (await rig.run('sqlite3', args)).whole },
        job('towpath', '`.import`', 'import', { file }),
      ];
    },
  },
  'spring-sizes': {
    table: 'products',
    isExtra: true,
    async cases() {
      const file = await inputFile('clean', MILLION);
      return [5000, 10_000, 20_000, 50_000].map((size) => spring(file, size));
    },
  },
};
