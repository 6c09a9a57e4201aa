// The part of the store kit that plain SQL can do.
import { and, eq, gt, gte, or, type SQL } from 'drizzle-orm';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import type { StoreKit } from '../../store-kit.js';

function follows([first, ...columns]: PgColumn[], [value, ...values]: unknown[]): SQL {
  if (columns.length === 0) return gt(first!, value);
  return and(gte(first!, value), or(gt(first!, value), and(eq(first!, value), follows(columns, values))))!;
}

export function plainKit(
  matched: StoreKit['matched'],
): Pick<StoreKit, 'matched' | 'follows' | 'updateReturning' | 'prepareUpdate'> {
  return {
    matched,
    follows,
    async updateReturning(db, table, { set, where, fields }) {
      await db.update(table).set(set).where(where);
      return (await db
        .select(fields)
        .from(table as PgTable)
        .where(where)) as never;
    },
    prepareUpdate(db, { table, set, where }, insert) {
      const update = db.update(table).set(set).where(where).prepare('');
      const before = insert && db.insert(insert.table).values(insert.row).prepare('');
      return async (values) => {
        await before?.execute(values);
        return matched(await update.execute(values));
      };
    },
  };
}

/** Cuts rows into lists of at most `count`, and of about `characters` unless one row alone has more. */
export function* batchesOf<Row extends object>(rows: Row[], count: number, characters: number): Generator<Row[]> {
  let [from, size] = [0, 0];
  for (const [at, row] of rows.entries()) {
    const own = Object.values(row).reduce(
      (sum: number, value) => sum + (typeof value === 'string' ? value.length : 0) + 10,
      0,
    );
    if (at > from && (at - from === count || size + own > characters)) {
      yield rows.slice(from, at);
      [from, size] = [at, 0];
    }
    size += own;
  }
  if (from < rows.length) yield rows.slice(from);
}
