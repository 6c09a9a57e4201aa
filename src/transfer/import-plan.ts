import { sql } from 'drizzle-orm';
import { looseName } from '../formats/sheet/names.js';
import { quote } from '../formats/text/message-phrases.js';
import { ConfigurationError } from '../jobs/errors.js';
import type { Database } from '../store/store.js';
import { type Column, describeTable, labelOf, missingTable, type Table, type TableName } from './catalog.js';
import { csvSource } from './csv-source.js';
import { checkMatches, listed, matchHeaders } from './headers.js';
import { inferColumns } from './infer.js';
import { jsonlSource } from './jsonl-source.js';
import { type FileOptions, isJsonLines, type Source } from './source.js';

const MAX_TABLE_COLUMNS = 1600;

/** The flags that say how records are stored. Stored with each execution. */
export type LoadOptions = { create?: boolean; onConflict?: 'ignore' | 'update'; key?: string[]; round?: boolean };

/** What an import is asked to do. */
export type ImportOrder = TableName & { file: string; read: FileOptions; load: LoadOptions };

/** How a file goes into a table. */
export interface ImportPlan {
  source: Source;
  table: Table;
  isNew: boolean;
  /** The columns that headers match and that can be written. */
  filled: Column[];
  /** What `--on-conflict` goes by; empty for any unique constraint. */
  key: Column[];
}

/** Looks at the file and the table, changes nothing, and throws if the one cannot go into the other. */
export async function planImport(db: Database, { schema, name, file, read, load }: ImportOrder): Promise<ImportPlan> {
  const existing = await describeTable(db, { schema, name });
  if (!existing && !load.create) throw await missingTable(db, { schema, name }, '--create makes it from the file.');
  const isJson = read.format ? read.format === 'jsonl' : isJsonLines(file);
  const source = await (isJson ? jsonlSource : csvSource)(file, read);
  const table = existing ?? (await newTable(db, { schema, name }, source, read.timeZone !== undefined));
  const filled = matchHeaders(source.label, source.headers, table).filter(
    (column): column is Column => !!column && !column.isGenerated,
  );
  checkMatches(source.label, source.headers, filled, table);
  return { source, table, isNew: !existing, filled, key: keyOf(table, filled, load, !existing) };
}

async function newTable(db: Database, name: TableName, source: Source, hasZone: boolean): Promise<Table> {
  const { rows } = await db.execute(sql`select from pg_namespace where nspname = ${name.schema}`);
  if (rows.length === 0) throw new ConfigurationError(`There is no schema "${name.schema}". Create it first.`);
  const columns = await inferColumns(source, hasZone);
  if (columns.length > 0 && columns.length <= MAX_TABLE_COLUMNS) return { ...name, columns, keys: [] };
  throw new ConfigurationError(
    `${source.label} has ${columns.length} columns, and a table has from 1 to ${MAX_TABLE_COLUMNS}. ` +
      'Create one with those that you need, and import into that.',
  );
}

function keyOf(table: Table, filled: Column[], { key, onConflict }: LoadOptions, isNew: boolean): Column[] {
  const label = `table "${labelOf(table)}"`;
  const find = (name: string): Column | undefined =>
    filled.find((column) => column.name === name) ??
    filled.find((column) => looseName(column.name) === looseName(name));
  if (key) {
    const columns = key.map((name) => {
      const column = find(name);
      if (column) return column;
      const names = listed(filled.map((each) => each.name));
      throw new ConfigurationError(`--key names ${quote(name)}, but the file fills only ${names}.`);
    });
    const isUnique = table.keys.some(
      (unique) =>
        unique.columns.length === columns.length && columns.every(({ name }) => unique.columns.includes(name)),
    );
    if (isNew || isUnique) return columns;
    throw new ConfigurationError(`--key names ${listed(key)}, on which ${label} has no unique constraint. Add one.`);
  }
  if (onConflict && isNew)
    throw new ConfigurationError('--on-conflict needs a key. Name that of the new table with --key.');
  if (onConflict !== 'update') return [];
  const usable = table.keys.filter(({ columns }) => columns.every((name) => find(name)?.name === name));
  if (usable[0] && (usable[0].isPrimary || usable.length === 1)) return usable[0].columns.map((name) => find(name)!);
  throw new ConfigurationError(
    usable.length > 1
      ? `--on-conflict update could go by ${usable.map(({ columns }) => listed(columns)).join(' or by ')}. Choose with --key.`
      : `--on-conflict update needs a primary key or unique constraint of ${label} whose columns the file has.`,
  );
}
