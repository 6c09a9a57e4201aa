import { getTableColumns, sql } from 'drizzle-orm';
import type { PgColumn } from 'drizzle-orm/pg-core';
import { quote } from '../databases/postgres/tables/statement.js';
import { tableWriter } from '../databases/postgres/tables/table-writer.js';
import type { StepContext } from '../jobs/context.js';
import { defineJob } from '../jobs/job.js';
import type { Sql } from '../databases/postgres/connection/sql.js';
import type { Writer } from '../jobs/writer.js';
import type { StoreDb as Database } from '../databases/store-kit.js';
import { type Column, drizzleTable, propertyOf, sqlName } from './catalog.js';
import { type ImportOrder, type ImportPlan, planImport } from './import-plan.js';
import { importReader, type Item } from './import-reader.js';
import { reserved } from './own-job.js';
import type { Starter } from './takeover.js';

/** Stored. The table and `source` identify an instance. */
export type ImportParams = ImportOrder & {
  /** The hash of the content with which the instance began. */
  source: string;
  /** The hash of the content that this execution reads, which may be a correction of `source`. */
  content: string;
  starter: Starter;
};

const INSERT_HEAD = /^insert into (?:"[^"]*"|[^"(])*\((?:"[^"]*"|[^")])*\)/;

/** The command hosts its own worker, which need not read the file again to learn what the command has found out. */
let latest: { starter: string; plan: ImportPlan } | undefined;

export function keepPlan(starter: Starter, plan: ImportPlan): ImportPlan {
  latest = { starter: starter.id, plan };
  return plan;
}

async function planOf({ params, db }: StepContext): Promise<ImportPlan> {
  const order = params as ImportParams;
  if (latest?.starter === order.starter.id) return latest.plan;
  return keepPlan(order.starter, await planImport(db as unknown as Database, order));
}

async function importWriter(context: StepContext): Promise<Writer<Item>> {
  const { table, isNew, key } = await planOf(context);
  if (isNew) {
    const parts = table.columns.map(({ name, declared }) => `${quote(name)} ${declared}`);
    if (key.length > 0) parts.push(`primary key (${key.map(({ name }) => quote(name)).join()})`);
    // In the first chunk's transaction, so a dry run, or a run that commits nothing, leaves no table.
    await context.db.execute(sql.raw(`create table if not exists ${sqlName(table)} (${parts.join()})`));
  }
  const target = drizzleTable(table);
  const columnOf = (column: Column): PgColumn => getTableColumns(target)[propertyOf(table.columns.indexOf(column))]!;
  const primary = table.keys.find(({ isPrimary }) => isPrimary)?.columns ?? [];
  const set = table.columns.filter(
    (column) => !key.includes(column) && !primary.includes(column.name) && !column.isAlwaysIdentity,
  );
  const action = (context.params as ImportParams).load.onConflict;
  const onConflict = action && {
    action,
    target: key.map(columnOf),
    ...(action === 'update' && { set: set.map(columnOf) }),
  };
  const writer = tableWriter(target, { onConflict }) as Writer<Item>;
  if (!table.columns.some(({ isAlwaysIdentity }) => isAlwaysIdentity)) return writer;
  return { ...writer, open: (opening) => writer.open({ ...opening, sql: overridingIdentity(opening.sql as Sql) }) };
}

/** Other rows may refer to the ids in a file, so they are kept, as COPY keeps them. */
function overridingIdentity(connection: Sql): Sql {
  const query = connection.query.bind(connection) as (statement: unknown, values?: unknown[]) => never;
  const overriding = (statement: string | { text?: string }, values?: unknown[]): never => {
    const text = typeof statement === 'string' ? statement : statement.text;
    if (!text || !INSERT_HEAD.test(text)) return query(statement, values);
    const rest = typeof statement === 'string' ? {} : statement;
    return query({ ...rest, text: text.replace(INSERT_HEAD, '$& overriding system value') }, values);
  };
  return Object.assign(Object.create(connection) as Sql, { query: overriding });
}

/** Without this, the application's next insert would be given an id that the file has taken. */
async function advanceSequences(context: StepContext): Promise<void> {
  const { table, filled } = await planOf(context);
  for (const { name, sequence } of filled.filter((column) => column.sequence)) {
    const { rows } = await context.db.execute<{ allowed: boolean }>(
      sql`select has_sequence_privilege(${sequence}, 'update') and has_sequence_privilege(${sequence}, 'select, usage') as allowed`,
    );
    if (!rows[0]!.allowed) {
      context.log.warn(
        `This role may not move the sequence ${sequence} past the imported ids. Have its owner call setval.`,
      );
      continue;
    }
    await context.db.execute(sql`
      select setval(seqrelid, top) from pg_sequence,
        (select max(${sql.raw(quote(name))})::bigint as top from ${sql.raw(sqlName(table))}) imported
      where seqrelid = ${sequence}::regclass and seqincrement > 0 and top <= seqmax
        and top >= coalesce(pg_sequence_last_value(seqrelid), seqstart)`);
  }
}

/** The job behind `towpath import`. */
export const importJob = reserved(
  defineJob('import', { nonIdentifying: ['file', 'content', 'read', 'load', 'starter'] })
    .step('import', (step) =>
      step
        .readFrom(async (context) => importReader(await planOf(context), context.params as ImportParams))
        .writeTo(importWriter),
    )
    .step('advance-sequences', (step) =>
      step
        .when(async (context) => (await planOf(context)).filled.some(({ sequence }) => sequence))
        .execute(advanceSequences),
    ),
);
