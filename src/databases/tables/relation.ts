// What the table reader, writer and updater all ask of a table, whatever its database.
import { getTableColumns, getTableName, getTableUniqueName, is, Table, type Column } from 'drizzle-orm';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { Field, Key, Relation } from './contract.js';

/** Where a bare name leads may have changed since the step began, or differ from one worker to the next. */
export function assertSameSchema({ quoted, schema }: Relation, before: string | undefined): void {
  if (before === undefined || before === schema) return;
  throw new DataSourceError(
    `The step began with table ${quoted} in schema "${before}", and that name now leads to schema "${schema}". ` +
      "Change the search path back, or on MySQL the URL's database, or run with --from-start.",
  );
}

/** Throws unless a reader's cursor is for what it reads now. */
export function checkUnchanged(before: string, now: string): void {
  if (before === now) return;
  throw new DataSourceError(
    `The step began reading ${before}, and cannot go on with ${now}. Change it back, or run with --from-start.`,
  );
}

/** Has a writer's session remember where its table is, and checks what an earlier one remembered. */
export function remembering<Item>(
  relation: Relation,
  { state }: WriteContext,
  session: WriteSession<Item>,
): WriteSession<Item> {
  const before = state as { table?: string; schema?: string } | undefined;
  if (before?.table === relation.quoted) assertSameSchema(relation, before.schema);
  const checkpoint = (): Promise<Json> => Promise.resolve({ table: relation.quoted, schema: relation.schema });
  return Object.assign(session, { checkpoint });
}

/** Tells the tables of one step apart, before there is a database to ask. */
export function nameOf(table: Table): string {
  return getTableUniqueName(table).replace(/^public\./, '');
}

export function fieldOf(relation: Relation, column: Column): Field {
  return relation.fields.find((field) => field.column === column)!;
}

/** The primary key, for those who cannot work without one. */
export function requireKey(relation: Relation, who: string, otherwise = ''): Field[] {
  if (relation.key.length > 0) return relation.key;
  throw new DataSourceError(
    `${who} needs a primary key, and table ${relation.quoted} has none. ` +
      `Add one, or mark unique columns as the primary key in the Drizzle table${otherwise}.`,
  );
}

/** Refuses, when a job is defined, what is not a table or not one of its columns. */
export function checkDefinition(who: string, table: Table, options: Record<string, readonly unknown[]>): void {
  if (!is(table, Table))
    throw new ConfigurationError(`${who} takes a Drizzle table, as made by pgTable(), mysqlTable() or sqliteTable().`);
  const own: unknown[] = Object.values(getTableColumns(table));
  for (const [option, columns] of Object.entries(options)) {
    if (columns.every((column) => own.includes(column))) continue;
    throw new ConfigurationError(`${who}: \`${option}\` takes only columns of table "${getTableName(table)}".`);
  }
}

/** An option that takes one value or several. */
export function listOf<T>(option: T | readonly T[] | undefined): readonly T[] {
  if (option === undefined) return [];
  return Array.isArray(option) ? (option as readonly T[]) : [option as T];
}

/** Equal for equal keys, and for no others. */
export function identityOf(key: Key): string {
  return key.length === 1 ? key[0]! : JSON.stringify(key);
}

/** What it takes to show a row of a table or query to people. */
export interface Named {
  label: string;
  key: readonly Pick<Field, 'name'>[];
  fields: readonly Pick<Field, 'property' | 'index'>[];
}

/** For people: `accounts (id = 7)`. */
export function positionOf(relation: Named, key: readonly unknown[]): string {
  return `${relation.label} (${relation.key.map(({ name }, at) => `${name} = ${String(key[at])}`).join(', ')})`;
}
