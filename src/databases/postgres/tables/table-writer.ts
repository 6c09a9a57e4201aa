import type { SQL } from 'drizzle-orm';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { WriteContext } from '../../../jobs/writer.js';
import type { Sql } from '../connection/sql.js';
import { checkDefinition, fieldOf, inspect, listOf, remembering, requireKey, type Relation } from './catalog.js';
import { InsertSession } from './insert-session.js';
import type { Conflict } from './insert.js';
import { type CheckedWriter, notingMisspellings } from './misspelt.js';

/** What `tableWriter` does with a row whose key is taken. */
export interface OnConflict {
  /** `'ignore'` keeps the row that is there; `'update'` overwrites the columns that the item gives. */
  action: 'ignore' | 'update';
  /** The columns of a unique constraint. By default any constraint for `'ignore'`, and the primary key for `'update'`. */
  target?: PgColumn | readonly PgColumn[];
  /** The only columns that `'update'` may overwrite. By default all but the target and the primary key. */
  set?: PgColumn | readonly PgColumn[];
}

/** Options of `tableWriter`. */
export interface TableWriterOptions {
  /** Left out, a row whose key is taken is a bad record. A row that `'ignore'` drops counts as written. */
  onConflict?: OnConflict['action'] | OnConflict;
}

/**
 * Inserts items into a Drizzle table in the chunk's transaction, so exactly once. Stores what `db.insert` would, by COPY
 * wherever that gives the same. A row that Postgres refuses is a bad record, and takes no other row with it.
 */
export function tableWriter<Table extends PgTable, Item = unknown>(
  table: Table,
  options: TableWriterOptions = {},
): CheckedWriter<Item, { [Property in keyof Table['$inferInsert']]: Table['$inferInsert'][Property] | SQL }> {
  const onConflict = typeof options.onConflict === 'string' ? { action: options.onConflict } : options.onConflict;
  checkDefinition('tableWriter', table, { target: listOf(onConflict?.target), set: listOf(onConflict?.set) });
  if (onConflict && onConflict.action !== 'update') {
    if (onConflict.action !== 'ignore') {
      const found = JSON.stringify(onConflict.action);
      throw new ConfigurationError(`tableWriter: \`onConflict\` is 'ignore' or 'update', not ${found}.`);
    }
    if (onConflict.set) throw new ConfigurationError("tableWriter: `set` needs the action 'update'.");
  }
  return {
    kind: 'tableWriter',
    effects: 'transaction',
    splittable: true,
    async open(context: WriteContext<Sql>) {
      const relation = await inspect(table, context);
      const conflict = onConflict && resolveConflict(relation, onConflict);
      return remembering(
        relation,
        context,
        notingMisspellings(relation, context, new InsertSession(relation, conflict, context)),
      );
    },
  };
}

function resolveConflict(relation: Relation, options: OnConflict): Conflict {
  const named = listOf(options.target).map((column) => fieldOf(relation, column));
  if (options.action === 'ignore') return { target: named, set: undefined };
  const target = named.length > 0 ? named : requireKey(relation, "onConflict: 'update'", ', or name a `target`');
  const set = options.set
    ? listOf(options.set).map((column) => fieldOf(relation, column))
    : relation.fields.filter((field) => !target.includes(field) && !relation.key.includes(field));
  return { target, set };
}
