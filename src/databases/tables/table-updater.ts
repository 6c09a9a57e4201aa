import { type Column, getTableName, type SQL, type Table as AnyTable } from 'drizzle-orm';
import { DataSourceError } from '../../jobs/errors.js';
import { driverOf } from '../drivers.js';
import type { ColumnOf } from './dialect-types.js';
import { type CheckedWriter, notingMisspellings } from './misspelt.js';
import { checkDefinition, fieldOf, nameOf, remembering, requireKey } from './relation.js';

/** Options of `tableUpdater`. */
export interface TableUpdaterOptions<Own extends Column = ColumnOf> {
  /** An integer column. Each item gives the value that was read; the update requires it, and raises it by one. */
  version?: Own;
}

/**
 * Updates rows by primary key in the chunk's transaction, a batch in one statement, setting only the columns that each
 * item gives. Throws `ConcurrencyConflictError` if a row is gone or its version has changed, and then overwrites nothing.
 */
export function tableUpdater<Table extends AnyTable, Item = unknown>(
  table: Table,
  options: TableUpdaterOptions<Column> = {},
): CheckedWriter<
  Item,
  { [Property in keyof Table['$inferSelect']]?: Table['$inferSelect'][Property] | SQL | undefined }
> {
  // A mistyped `table.verison` is undefined, and must not turn the check off.
  checkDefinition('tableUpdater', table, { version: 'version' in options ? [options.version] : [] });
  return {
    kind: 'tableUpdater',
    label: getTableName(table),
    effects: 'transaction',
    splittable: true,
    locksRows: true,
    table: { name: nameOf(table), does: 'update' },
    chunkSize: 1000,
    async open(context) {
      const { tables } = driverOf(context.sql.dialect);
      const relation = await tables.inspect(table, context, 'write');
      const key = requireKey(relation, 'tableUpdater');
      const version = options.version && fieldOf(relation, options.version);
      if (version && (key.includes(version) || !['integer', 'bigint', 'decimal'].includes(version.kind))) {
        throw new DataSourceError(
          `Column ${version.qualified} cannot be the \`version\`. Name an integer column outside the primary key.`,
        );
      }
      const session = tables.openUpdater(relation, version, context);
      return remembering(relation, context, notingMisspellings(relation, context, session));
    },
  };
}
