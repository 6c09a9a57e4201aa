import type { Catalog, Column, Description, TableName } from '../../databases/tables/catalog.js';
import { type Known, knownName } from '../../formats/sheet/frames.js';
import type { Kind } from '../../formats/sheet/kinds.js';
import { looseName } from '../../formats/sheet/names.js';
import { quote } from '../../formats/text/message-phrases.js';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { FileOptions, Source } from '../formats/contract.js';
import { openSource } from '../formats/index.js';
import { missingTable, type Tables } from '../find-table.js';
import { inferColumns } from './infer-columns.js';
import { alikeHeaders, checkMatches, listed, matchHeaders } from './match-columns.js';
import type { RefreshOptions } from './refresh.js';

/** How the records of an import are stored. */
export type LoadOptions = RefreshOptions & {
  /** Makes the table from the file if it is missing. */
  create?: boolean;
  /** Keeps or overwrites a row whose key is taken. Left out, that is a bad record. */
  onConflict?: 'ignore' | 'update';
  /** The unique columns for `onConflict`, and the primary key for `create`. */
  key?: readonly string[];
  /** Lets columns round numbers and times, and drop the time of a date. */
  round?: boolean;
};

/** What an import is asked to do. Stored with each execution. */
export type ImportOrder = TableName & { file: string; read: FileOptions; load: LoadOptions };

/** How a file goes into a table. */
export interface ImportPlan {
  source: Source;
  catalog: Catalog;
  table: Description;
  isNew: boolean;
  /** The columns that headers match and that can be written. */
  filled: Column[];
  /** What `onConflict` goes by; empty for any unique constraint. */
  key: Column[];
}

/** Looks at the file and the table, and throws if the one cannot go into the other. A resume gives its `cursor`. */
export async function planImport(tables: Tables, order: ImportOrder, cursor?: Json): Promise<ImportPlan> {
  const { file, read, load } = order;
  const existing = await tables.catalog.describe(tables.sql, order);
  if (!existing && !load.create) throw await missingTable(tables, order, '`create` makes it from the file.');
  const source = await openSource(file, read, existing && { known: knownOf(existing), cursor });
  const table = existing ?? (await newTable(tables, order, source));
  const filled = matchHeaders(source.label, source.headers, table).filter(
    (column): column is Column => !!column && !column.isGenerated,
  );
  checkMatches(source.label, source.headers, filled, table);
  return {
    source,
    catalog: tables.catalog,
    table,
    isNew: !existing,
    filled,
    key: keyOf(table, filled, load, !existing),
  };
}

/** The table as evidence of where the file's header is. */
function knownOf({ columns }: Description): Known {
  const kindOf = ({ kind }: Column): Kind | undefined =>
    /^(integer|bigint|decimal|money|float|double)$/.test(kind)
      ? 'number'
      : /^(date|time|instant)/.test(kind)
        ? 'date'
        : undefined;
  return new Map(columns.map((column) => [knownName(column.name), kindOf(column)]));
}

async function newTable({ catalog, sql }: Tables, order: ImportOrder, source: Source): Promise<Description> {
  const { schema, name, read } = order;
  if (!(await catalog.tablesIn(sql, schema)))
    throw new ConfigurationError(`There is no schema "${schema}". Create it first.`);
  const inferred = await inferColumns(source, read);
  const alike = alikeHeaders(source.headers);
  const columns = inferred.map(({ name, kind, digits }, at) => ({
    ...catalog.newColumn(name, kind, digits),
    header: alike[at],
  }));
  if (columns.length > 0 && columns.length <= catalog.maxColumns)
    return { schema, name, label: catalog.labelOf(order), columns, keys: [] };
  throw new ConfigurationError(
    `${source.label} has ${columns.length} columns, and a table has from 1 to ${catalog.maxColumns}. ` +
      'Create one with those that you need, and import into that.',
  );
}

function keyOf(table: Description, filled: Column[], { key, onConflict }: LoadOptions, isNew: boolean): Column[] {
  const label = `table "${table.label}"`;
  const find = (name: string): Column | undefined =>
    filled.find((column) => column.name === name) ??
    filled.find((column) => looseName(column.name) === looseName(name));
  if (key) {
    const columns = key.map((name) => {
      const column = find(name);
      if (column) return column;
      const names = listed(filled.map((each) => each.name));
      throw new ConfigurationError(`\`key\` names ${quote(name)}, but the file fills only ${names}.`);
    });
    const isUnique = table.keys.some(
      (unique) =>
        unique.columns.length === columns.length && columns.every(({ name }) => unique.columns.includes(name)),
    );
    if (isNew || isUnique) return columns;
    throw new ConfigurationError(`\`key\` names ${listed(key)}, on which ${label} has no unique constraint. Add one.`);
  }
  if (onConflict && isNew)
    throw new ConfigurationError('`onConflict` needs a key. Name that of the new table with `key`.');
  if (onConflict !== 'update') return [];
  const usable = table.keys.filter(({ columns }) => columns.every((name) => find(name)?.name === name));
  if (usable[0] && (usable[0].isPrimary || usable.length === 1)) return usable[0].columns.map((name) => find(name)!);
  throw new ConfigurationError(
    usable.length > 1
      ? `\`onConflict: 'update'\` could go by ${usable.map(({ columns }) => listed(columns)).join(' or by ')}. Choose with \`key\`.`
      : `\`onConflict: 'update'\` needs a primary key or unique constraint of ${label} whose columns the file has.`,
  );
}
