import { getTableColumns, is } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import { getTableConfig, PgTable, type PgColumn } from 'drizzle-orm/pg-core';
import type { StepContext } from '../../../jobs/context.js';
import { ConfigurationError, DataSourceError } from '../../../jobs/errors.js';
import type { Json } from '../../../jobs/json.js';
import { settingsTestedForNull } from '../connection/setting-names.js';
import type { Sql } from '../connection/sql.js';
import { didYouMean } from '../../../jobs/suggest.js';
import type { WriteContext, WriteSession } from '../../../jobs/writer.js';
import { type ColumnFacts, factsOf } from './facts.js';
import { TIMESTAMPTZ } from './keys.js';
import { casingOf, quote } from './statement.js';
import { isUtc, withUtc } from './utc.js';

/** A column as Drizzle and Postgres know it. */
export interface Field extends ColumnFacts {
  column: PgColumn;
  /** Its place in `Relation.fields`. */
  index: number;
  /** Its name in an item. */
  property: string;
  /** Its name in the database. */
  name: string;
  quoted: string;
  /** Quoted, after the table's name. */
  qualified: string;
  /** Mends text whose meaning would depend on the connection. */
  respell?: (text: string) => string;
}

/** A table as Drizzle and Postgres know it. */
export interface Relation {
  name: string;
  /** With its schema, for people. */
  label: string;
  /** With its schema, for SQL. */
  quoted: string;
  /** The schema in which it was found. */
  schema: string;
  fields: Field[];
  /** The primary key that Drizzle declares, or else the database's. Empty if neither has one. */
  key: Field[];
  /** Whether Postgres guarantees that no two rows share `key`. */
  keyIsUnique: boolean;
  /** COPY passes over rules, and is refused by most views and under row-level security. */
  copyable: boolean;
  /** Whether COPY has a marker for "the default", as from Postgres 16. */
  copiesDefaults: boolean;
  /** Whether the connection has a time zone that is neither UTC nor the step's own choice. */
  hasStrayZone: boolean;
  /** The settings that show other rows once they have been set and reset on a connection. */
  testedForNull: string[];
  casing: CasingCache;
}

interface Inspecting {
  sql: Sql;
  step: StepContext;
  note?(text: string): void;
}

/** Looks a table up, in one round trip. Throws if it or one of its columns is missing. */
export async function inspect(table: PgTable, context: Inspecting): Promise<Relation> {
  const { name, schema, primaryKeys } = getTableConfig(table);
  const path = schema === undefined ? [name] : [schema, name];
  const [label, quoted] = [path.join('.'), path.map(quote).join('.')];
  const casing = casingOf(context.step);
  const columns = Object.entries(getTableColumns(table));
  const names = columns.map(([, column]) => casing.getColumnCasing(column));

  const facts = await factsOf(context.sql, quoted, names);
  if (!facts) {
    throw new DataSourceError(`Table ${quoted} does not exist in this database. Create it, then run again.`);
  }
  const missing = names.filter((_, index) => !facts.columns[index]);
  if (missing.length > 0) {
    const unclaimed = facts.names.filter((candidate) => !names.includes(candidate));
    throw new DataSourceError(
      `Table ${quoted} has no column ${missing.map(quote).join(', ')}.${didYouMean(missing[0]!, unclaimed)} ` +
        'Migrate the database, or correct the Drizzle table or the `casing` setting, then run again.',
    );
  }

  if (facts.triggersSet) context.sql.expectSettings?.();
  const hasStrayZone = !isUtc(facts.timeZone) && !context.sql.isChosen?.('timezone');
  const fields = columns.map(([property, column], index): Field => {
    const own = quote(names[index]!);
    const naming = { property, name: names[index]!, quoted: own, qualified: `${quoted}.${own}` };
    const field = { ...facts.columns[index]!, ...naming, column, index };
    return hasStrayZone && field.type === TIMESTAMPTZ
      ? { ...field, respell: zoning(field, facts.timeZone, context) }
      : field;
  });
  // A composite key is declared on copies of the columns, so it is matched by name.
  const declared =
    primaryKeys[0]?.columns.map((part) => fields.find(({ column }) => column.name === part.name)!) ??
    fields.filter(({ column }) => column.primary);
  const actual = fields.filter((field) => field.inPrimaryKey);
  const known = facts.keySize > 0 && actual.length === facts.keySize;
  const key = declared.length === 0 && known ? actual : declared;
  const keyIsUnique = known && facts.keyBindsAll && actual.every((field) => key.includes(field));
  const { copyable, copiesDefaults } = facts;
  const naming = { name, label, quoted, schema: facts.schema };
  const testedForNull = settingsTestedForNull(facts.filters);
  return { ...naming, fields, key, keyIsUnique, copyable, copiesDefaults, hasStrayZone, testedForNull, casing };
}

function zoning({ qualified }: Field, zone: string, context: Inspecting): (text: string) => string {
  let hasSaid = false;
  return (text) => {
    const zoned = withUtc(text);
    if (zoned !== undefined && !hasSaid) {
      hasSaid = true;
      context.note?.(
        `Column ${qualified} was given times without a zone, which were read as UTC. ` +
          `If they are meant in the server's zone, give the step .settings({ timezone: '${zone}' }).`,
      );
    }
    return zoned ?? text;
  };
}

/** The search path may have changed since the step began, or differ from one worker to the next. */
export function assertSameSchema({ quoted, schema }: Relation, before: string | undefined): void {
  if (before === undefined || before === schema) return;
  throw new DataSourceError(
    `The step began with table ${quoted} in schema "${before}", and the search path now leads to schema "${schema}". ` +
      'Change it back, or run with --from-start.',
  );
}

/** Has a writer's session remember where its table is, and checks what an earlier one remembered. */
export function remembering<Item>(
  relation: Relation,
  { state }: WriteContext<Sql>,
  session: WriteSession<Item>,
): WriteSession<Item> {
  const before = state as { table?: string; schema?: string } | undefined;
  if (before?.table === relation.quoted) assertSameSchema(relation, before.schema);
  const checkpoint = (): Promise<Json> => Promise.resolve({ table: relation.quoted, schema: relation.schema });
  return Object.assign(session, { checkpoint });
}

export function fieldOf(relation: Relation, column: PgColumn): Field {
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
export function checkDefinition(who: string, table: PgTable, options: Record<string, readonly unknown[]>): void {
  if (!is(table, PgTable)) throw new ConfigurationError(`${who} takes a Drizzle table, as made by pgTable().`);
  const own: unknown[] = Object.values(getTableColumns(table));
  for (const [option, columns] of Object.entries(options)) {
    if (columns.every((column) => own.includes(column))) continue;
    throw new ConfigurationError(`${who}: \`${option}\` takes only columns of table "${getTableConfig(table).name}".`);
  }
}

/** An option that takes one value or several. */
export function listOf<T>(option: T | readonly T[] | undefined): readonly T[] {
  if (option === undefined) return [];
  return Array.isArray(option) ? (option as readonly T[]) : [option as T];
}
