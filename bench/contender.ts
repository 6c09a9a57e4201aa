// One measurement, in a process of its own so that its peak memory is its own.
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom, to as copyTo } from 'pg-copy-streams';
import type { StartOptions } from 'towpath';
import { printSample, type Sample, timed } from './stopwatch.js';

export type Task =
  | { kind: 'copy'; table: string; file: string }
  | { kind: 'copy-lines'; file: string; select: string }
  | { kind: 'copy-orders'; file: string; lines: string }
  | { kind: 'copy-chunks' | 'copy-upsert' | 'copy-swap' | 'copy-to' | 'loop' | 'load-data'; file: string }
  | { kind: 'towpath'; job: string; params: Record<string, unknown>; options?: StartOptions };

async function towpath({ job, params, options }: Task & { kind: 'towpath' }): Promise<Sample> {
  const { createClient, createWorker } = await import('towpath');
  const { default: config } = await import('./towpath.config.js');
  const [worker, client] = [await createWorker(config), createClient(config)];
  const run = async (): Promise<void> => {
    const { error } = await client.run(job, params, options);
    if (error) throw new Error(error.message);
  };
  return worker.runUntil(() => timed(run)).finally(() => client.close());
}

/** What people write today: csv-parse, checks by hand, and Drizzle's insert a thousand rows at a time. */
async function loop(client: pg.Client, file: string): Promise<Sample> {
  const [{ parse }, { drizzle }, { products }] = await Promise.all([
    import('csv-parse'),
    import('drizzle-orm/node-postgres'),
    import('./tables.js'),
  ]);
  const db = drizzle({ client });
  return timed(async () => {
    let batch: (typeof products.$inferInsert)[] = [];
    for await (const row of createReadStream(file).pipe(parse({ columns: true })) as AsyncIterable<
      Record<string, string>
    >) {
      const { Sku = '', Name = '', Category, Price = '', Stock = '', Updated = '' } = row;
      if (!/^\d+(\.\d+)?$/.test(Price) || !/^\d+$/.test(Stock) || Number.isNaN(Date.parse(Updated)))
        throw new Error(`Bad row ${Sku}`);
      if (
        batch.push({
          sku: Sku,
          name: Name.toUpperCase(),
          category: Category,
          price: Price,
          stock: Number(Stock),
          updated: Updated,
        }) < 1000
      )
        continue;
      await db.insert(products).values(batch);
      batch = [];
    }
    if (batch.length > 0) await db.insert(products).values(batch);
  });
}

/** The least that a transaction for every 1,000 rows costs: the bytes are cut beforehand, and nothing is recorded. */
async function copyChunks(client: pg.Client, file: string): Promise<Sample> {
  const bytes = readFileSync(file);
  const cuts: number[] = [];
  for (let at = 0, line = 0; (at = bytes.indexOf('\n', at) + 1) > 0; line++) if (line % 1000 === 0) cuts.push(at);
  return timed(async () => {
    for (let chunk = 1; chunk < cuts.length; chunk++) {
      await client.query('begin');
      await pipeline(
        [bytes.subarray(cuts[chunk - 1], cuts[chunk])],
        client.query(copyFrom('copy products from stdin (format csv)')),
      );
      await client.query('commit');
    }
  });
}

async function loadData(file: string): Promise<Sample> {
  const db = await (await import('mysql2/promise')).createConnection(process.env.DATABASE_URL!);
  const sql = `load data local infile 'file' into table products character set utf8mb4
    fields terminated by ',' optionally enclosed by '"' ignore 1 lines`;
  return timed(() => db.query({ sql, infileStreamFactory: () => createReadStream(file) })).finally(() => db.end());
}

async function measure(task: Task): Promise<Sample> {
  if (task.kind === 'load-data') return loadData(task.file);
  if (task.kind === 'towpath') return towpath(task);
  const client = new pg.Client(process.env.DATABASE_URL);
  await client.connect();
  const load = (table: string, file = task.file): Promise<void> =>
    pipeline(createReadStream(file), client.query(copyFrom(`copy ${table} from stdin (format csv, header)`)));
  try {
    if (task.kind === 'copy') return await timed(() => load(task.table));
    if (task.kind === 'copy-orders') return await timed(() => load('orders').then(() => load('lines', task.lines)));
    if (task.kind === 'copy-lines') {
      return await timed(async () => {
        await client.query('create temporary table lines (line text)');
        await pipeline(
          createReadStream(task.file),
          client.query(copyFrom(`copy lines from stdin (format csv, delimiter e'\\1', quote e'\\2')`)),
        );
        await client.query(`insert into products ${task.select}`);
      });
    }
    if (task.kind === 'copy-swap') {
      return await timed(async () => {
        await client.query('create table staged (like products including all)');
        await load('staged');
        await client.query('delete from products; insert into products select * from staged; drop table staged');
      });
    }
    if (task.kind === 'copy-chunks') return await copyChunks(client, task.file);
    if (task.kind === 'loop') return await loop(client, task.file);
    if (task.kind === 'copy-to') {
      return await timed(() =>
        pipeline(client.query(copyTo('copy products to stdout (format csv, header)')), createWriteStream(task.file)),
      );
    }
    return await timed(async () => {
      await client.query('create temporary table staged (like products)');
      await load('staged');
      await client.query(`insert into products select * from staged on conflict (sku) do update set
        (name, category, price, stock, updated) = (excluded.name, excluded.category, excluded.price, excluded.stock, excluded.updated)`);
    });
  } finally {
    await client.end();
  }
}

printSample(await measure(JSON.parse(process.argv[2]!) as Task));
