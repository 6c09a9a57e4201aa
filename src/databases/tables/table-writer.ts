import { getTableName, type SQL } from 'drizzle-orm';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../../jobs/errors.js';
import { driverOf } from '../drivers.js';
import type { Conflict, Field, Relation } from './contract.js';
import { type CheckedWriter, notingMisspellings } from './misspelt.js';
import { checkDefinition, fieldOf, listOf, remembering, requireKey } from './relation.js';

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
  /** Stores the values that items give for a column that is `generated always as identity`. Its sequence does not move. */
  keepIdentity?: boolean;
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
  const { keepIdentity = false } = options;
  checkDefinition('tableWriter', table, { target: listOf(onConflict?.target), set: listOf(onConflict?.set) });
  if (onConflict && onConflict.action !== 'update') {
    if (onConflict.action !== 'ignore') {
      const found = JSON.stringify(onConflict.action);
      throw new ConfigurationError(`tableWriter: \`onConflict\` is 'ignore' or 'update', not ${found}.`);
    }
    if (onConflict.set) throw new ConfigurationError("tableWriter: `set` needs the action 'update'.");
  }
  if (typeof keepIdentity !== 'boolean') {
    throw new ConfigurationError(
      `tableWriter: \`keepIdentity\` is true or false, not ${JSON.stringify(keepIdentity)}.`,
    );
  }
  return {
    kind: 'tableWriter',
    label: getTableName(table),
    effects: 'transaction',
    splittable: true,
    async open(context) {
      const { tables } = driverOf(context.sql.dialect);
      const relation = await tables.inspect(table, context);
      const conflict = onConflict && resolveConflict(relation, onConflict, keepIdentity);
      const session = tables.openWriter(relation, { conflict, keepIdentity }, context);
      return remembering(relation, context, notingMisspellings(relation, context, session));
    },
  };
}

function resolveConflict(relation: Relation, options: OnConflict, keepIdentity: boolean): Conflict {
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
