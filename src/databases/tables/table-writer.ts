import { type Column, getTableName, type SQL, type Table as AnyTable } from 'drizzle-orm';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import { driverOf } from '../drivers.js';
import type { Conflict, Field, Relation } from './contract.js';
import type { ColumnOf, DialectOf, TableOf } from './dialect-types.js';
import { openSyncing } from './missing-session.js';
import { type CheckedWriter, notingMisspellings } from './misspelt.js';
import { linkOptions, tableUse } from './parents.js';
import { checkDefinition, fieldOf, listOf, remembering, requireKey } from './relation.js';
import { openReplacing } from './replace-session.js';
import { checkWriterOptions } from './writer-options.js';

/** What `tableWriter` does with a row whose key is taken. */
export interface OnConflict<Own extends Column = ColumnOf> {
  /** `'ignore'` keeps the row that is there; `'update'` overwrites the columns that the item gives. */
  action: 'ignore' | 'update';
  /** The columns of a unique constraint. By default any constraint for `'ignore'`, and the primary key for `'update'`. */
  target?: Own | readonly Own[];
  /** The only columns that `'update'` may overwrite. By default all but the target and the primary key. */
  set?: Own | readonly Own[];
}

type Columns<Table extends AnyTable> = Table['_']['columns'];

/** What an item may give, when the `Parent` columns are filled for it. */
type RowOf<Table extends AnyTable, Parent extends Column = never> = {
  [
    Property in keyof Table['$inferInsert'] as Columns<Table>[Property &
      string]['_']['name'] extends Parent['_']['name']
      ? never
      : Property
  ]: Table['$inferInsert'][Property] | SQL;
};

type Values<Table extends AnyTable> = {
  [Property in keyof Table['$inferInsert']]: Table['$inferInsert'][Property] | SQL;
};

/** Options of `tableWriter`. */
export interface TableWriterOptions<
  Table extends AnyTable = TableOf,
  Parent extends Column = never,
  Own extends Column = ColumnOf<DialectOf<Table>>,
> {
  /** Left out, a row whose key is taken is a bad record. A row that `'ignore'` drops counts as written. */
  onConflict?: OnConflict['action'] | OnConflict<Own>;
  /** Stores the values that items give for a column that is `generated always as identity`. Its sequence does not move. */
  keepIdentity?: boolean;
  /**
   * Fills this column, which has a Drizzle foreign key, from the row that the same record put into the referenced table
   * at an earlier destination: generated, given, or found by `onConflict`.
   */
  parent?: Parent | readonly Parent[];
  /** Others see the old rows until the step completes, and then only the new. */
  replace?: boolean;
  /**
   * With `onConflict: 'update'`: what becomes of the rows whose key the input did not have, when the step completes.
   * If a record was filtered, or skipped with its key unknown, they are all left alone and the step gets a note.
   */
  missing?: 'delete' | { set: NoInfer<Partial<Values<Table>>> };
  /** Lets `missing` go ahead though records were filtered, and so take their rows for missing too. */
  filteredAreMissing?: boolean;
  /** The step fails rather than have `replace` or `missing` remove over this share of the rows. Default: 0.5. */
  maxShrink?: number;
}

const KINDS = { insert: 'tableWriter', replace: 'tableWriter with replace', sync: 'tableWriter with missing' };

/**
 * Inserts items into a Drizzle table in the chunk's transaction, so exactly once. Stores what `db.insert` would, in bulk
 * wherever that gives the same. A row that the database refuses is a bad record, and takes no other row with it.
 */
export function tableWriter<Table extends AnyTable, Item = unknown, Parent extends Column = never>(
  table: Table,
  options: TableWriterOptions<Table, Parent, Column> = {},
): CheckedWriter<Item, [Parent] extends [never] ? Values<Table> : RowOf<Table, NoInfer<Parent>>> {
  const onConflict = typeof options.onConflict === 'string' ? { action: options.onConflict } : options.onConflict;
  const { keepIdentity = false, replace, missing, filteredAreMissing = false, maxShrink = 0.5 } = options;
  // A mistyped `table.ordreId` is undefined, and must not leave the column empty.
  const parents = 'parent' in options ? ([options.parent].flat() as Column[]) : [];
  const [target, set] = [listOf(onConflict?.target), listOf(onConflict?.set)];
  checkDefinition('tableWriter', table, { target, set, parent: parents });
  checkWriterOptions(table, { ...options, onConflict });
  const does = replace ? 'replace' : missing ? 'sync' : 'insert';

  async function openSession(relation: Relation, context: WriteContext): Promise<WriteSession<unknown>> {
    const { tables } = driverOf(context.sql.dialect);
    const conflict = onConflict && resolveConflict(relation, onConflict, keepIdentity);
    const inserting = { conflict, keepIdentity, ...linkOptions(relation, parents, context.link) };
    if (replace) return openReplacing(tables, relation, { ...inserting, maxShrink }, context);
    if (!missing) return remembering(relation, context, tables.openWriter(relation, inserting, context));
    const rule = { key: conflict!.target, set: missing === 'delete' ? undefined : missing.set };
    return openSyncing(tables, relation, { ...inserting, missing: rule, maxShrink, filteredAreMissing }, context);
  }

  return {
    kind: KINDS[does],
    label: getTableName(table),
    effects: 'transaction',
    splittable: true,
    table: tableUse(table, does, parents),
    async open(context) {
      const relation = await driverOf(context.sql.dialect).tables.inspect(table, context, 'write');
      return notingMisspellings(relation, context, await openSession(relation, context));
    },
  };
}

function resolveConflict(relation: Relation, options: OnConflict<Column>, keepIdentity: boolean): Conflict {
  const named = listOf(options.target).map((column) => fieldOf(relation, column));
  if (options.action === 'ignore') return { target: named, set: undefined };
  const target = named.length > 0 ? named : requireKey(relation, "onConflict: 'update'", ', or name a `target`');
  // A row keeps the identity with which it was inserted.
  const isFixed = (field: Field): boolean => relation.key.includes(field) || (keepIdentity && field.isAlwaysIdentity);
  const set = options.set
    ? listOf(options.set).map((column) => fieldOf(relation, column))
    : relation.fields.filter((field) => !target.includes(field) && !isFixed(field));
  return { target, set };
}
