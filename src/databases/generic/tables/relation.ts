import { getTableName, type Table } from 'drizzle-orm';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Inspecting } from '../../tables/contract.js';
import { casingOf, columnsOf, declaredKey, noSuchColumns, noSuchTable, pathOf } from '../../tables/declared.js';
import type { Sql, Statement } from '../link.js';
import { statementOf, type Writing } from '../parameters.js';
import type { Dialect, Field, Relation } from './dialect.js';

/** The tables of an import, which has checked its values' digits itself, or has been told not to. */
export const TEXT_TABLES = new WeakSet<Table>();

/** Both dialects take a column's name in any case. */
export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

export async function inspect(dialect: Dialect, table: Table, { sql, step }: Inspecting<Sql>): Promise<Relation> {
  const { quote, title, maker } = dialect;
  if (!dialect.isOwn(table))
    throw new ConfigurationError(
      `The database is ${title}, so table "${getTableName(table)}" must be made by ${maker}().`,
    );
  const path = pathOf(table);
  const [label, quoted] = [path.join('.'), path.map(quote).join('.')];
  const facts = await dialect.factsOf(sql, path.length === 2 ? path[0] : undefined, path.at(-1)!);
  if (!facts) throw noSuchTable(quoted);

  const casing = casingOf(step);
  const columns = columnsOf(table, casing);
  const found = columns.map(({ name }) => facts.columns.find((column) => isSameName(column.name, name)));
  const missing = columns.filter((_, at) => !found[at]).map(({ name }) => name);
  const unclaimed = facts.columns.filter((column) => !found.includes(column)).map(({ name }) => name);
  if (missing.length > 0) throw noSuchColumns(quoted, missing, unclaimed, quote);

  const fields = columns.map((column, at): Field => {
    const own = quote(found[at]!.name);
    const fit = dialect.fitting(found[at]!, TEXT_TABLES.has(table));
    return {
      ...column,
      ...found[at]!,
      isAlwaysIdentity: found[at]!.isNumbered,
      quoted: own,
      qualified: `${quoted}.${own}`,
      fit,
    };
  });
  const actual = fieldsNamed({ fields }, facts.keys.find(({ isPrimary }) => isPrimary)?.columns ?? []) ?? [];
  const declared = declaredKey(table, fields);
  const key = declared.length > 0 ? declared : actual;
  const keyIsUnique =
    facts.keyIsSound &&
    actual.length > 0 &&
    actual.every((field) => key.includes(field)) &&
    key.every((field) => field.notNull);
  return { dialect, label, quoted, schema: facts.schema, fields, key, keyIsUnique, casing, facts };
}

/** Undefined if the Drizzle table lacks one of them. */
export function fieldsNamed({ fields }: Pick<Relation, 'fields'>, names: string[]): Field[] | undefined {
  const found = names.flatMap((name) => fields.find((field) => isSameName(field.name, name)) ?? []);
  return found.length === names.length ? found : undefined;
}

export function statementOn({ dialect, casing }: Pick<Relation, 'dialect' | 'casing'>, write: Writing): Statement {
  return statementOf(dialect, write, casing);
}
