// What a Drizzle table declares, in any dialect. Each dialect's own `getTableConfig` would load all of that dialect.
import { type Column, entityKind, getTableColumns, getTableName, type Table } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import type { StepContext } from '../../jobs/context.js';
import { DataSourceError } from '../../jobs/errors.js';
import { didYouMean } from '../../jobs/suggest.js';
import type { Field } from './terms.js';

/** A column of a foreign key, and what it refers to. The columns are given by their `name` in Drizzle. */
export interface Reference {
  own: string;
  table: Table;
  column: string;
}

type ForeignKey = { reference(): { columns: Column[]; foreignTable: Table; foreignColumns: Column[] } };
type Builder = { build(table: Table): unknown };

const member = (table: Table, name: string): unknown => Reflect.get(table, Symbol.for(`drizzle:${name}`));

/** Those of the constraints in a table's third argument that are of this kind. */
function constraintsOf<T>(table: Table, kind: 'PrimaryKey' | 'ForeignKey'): T[] {
  const configure = member(table, 'ExtraConfigBuilder') as ((columns: unknown) => object) | undefined;
  const builders = Object.values(configure?.(member(table, 'ExtraConfigColumns')) ?? {}).flat() as Builder[];
  return builders
    .filter((builder) => String(Reflect.get(builder.constructor, entityKind)).endsWith(`${kind}Builder`))
    .map((builder) => builder.build(table) as T);
}

/** The schema, if it names one, and the name. */
export function pathOf(table: Table): [string] | [string, string] {
  const schema = member(table, 'Schema') as string | undefined;
  return schema === undefined ? [getTableName(table)] : [schema, getTableName(table)];
}

export function referencesOf(table: Table): Reference[] {
  const inline = Object.getOwnPropertySymbols(table).find((key) => key.description?.endsWith('InlineForeignKeys'));
  const keys = [
    ...((inline ? Reflect.get(table, inline) : []) as []),
    ...constraintsOf<ForeignKey>(table, 'ForeignKey'),
  ];
  return keys.flatMap((key) => {
    const { columns, foreignTable, foreignColumns } = key.reference();
    return columns.map(({ name }, at) => ({ own: name, table: foreignTable, column: foreignColumns[at]!.name }));
  });
}

/** Empty if Drizzle declares no primary key. */
export function declaredKey<F extends Field>(table: Table, fields: F[]): F[] {
  // A composite key is declared on copies of the columns, so it is matched by name.
  const [composite] = constraintsOf<{ columns: Column[] }>(table, 'PrimaryKey');
  return (
    composite?.columns.map((part) => fields.find(({ column }) => column.name === part.name)!) ??
    fields.filter(({ column }) => column.primary)
  );
}

/** How the user's Drizzle names columns. It offers no public way to ask. */
export function casingOf(step: StepContext): CasingCache {
  return (step.db as unknown as { dialect: { casing: CasingCache } }).dialect.casing;
}

export function columnsOf(table: Table, casing: CasingCache): Pick<Field, 'property' | 'column' | 'name' | 'index'>[] {
  return Object.entries<Column>(getTableColumns(table)).map(([property, column], index) => {
    return { property, column, index, name: casing.getColumnCasing(column) };
  });
}

export function noSuchTable(quoted: string): DataSourceError {
  return new DataSourceError(`Table ${quoted} does not exist in this database. Create it, then run again.`);
}

/** `unclaimed` are the database's columns that the Drizzle table does not name. */
export function noSuchColumns(
  quoted: string,
  missing: string[],
  unclaimed: string[],
  quote: (name: string) => string,
): DataSourceError {
  return new DataSourceError(
    `Table ${quoted} has no column ${missing.map(quote).join(', ')}.${didYouMean(missing[0]!, unclaimed)} ` +
      'Migrate the database, or correct the Drizzle table or the `casing` setting, then run again.',
  );
}
