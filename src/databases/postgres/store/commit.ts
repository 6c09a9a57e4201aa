import { fillPlaceholders, sql } from 'drizzle-orm';
import type { Commit, LastWrites } from '../../commit.js';
import type { StoreDb } from '../../store-kit.js';
import { begunWith, preludeOf } from '../connection/begin.js';
import { postgresErrorOf } from '../connection/errors.js';
import { frequent } from '../connection/pipeline.js';
import { storedValues } from '../connection/repertoire.js';
import type { Transaction } from '../connection/transaction.js';

/** Only an error can hold back a COMMIT that is already on its way. This text shows in the server's log. */
const UNMATCHED = 'towpath has handed this step to another worker';
const FAILS_IF_NONE = `case when count(*) = 0 then (count(*) || ': ${UNMATCHED}')::integer end`;

/** A `Commit` in one round trip, for an exclusive connection. */
export function commitInOneTrip(db: StoreDb, current: () => Transaction, { update, insert }: LastWrites): Commit {
  const changing = db.update(update.table).set(update.set).where(update.where);
  const updated = db.$with('updated').as(changing.returning({ one: sql`1`.as('one') }));
  const inserted = insert ? [db.$with('inserted').as(db.insert(insert.table).values(insert.row))] : [];
  const query = db
    .with(...inserted, updated)
    .select({ check: sql.raw(FAILS_IF_NONE) })
    .from(updated)
    .toSQL();
  const statement = frequent(query.sql);

  return async (values, next) => {
    const transaction = current();
    const { pool } = transaction;
    const last = { ...statement, values: storedValues(pool, fillPlaceholders(query.params, values)) };
    try {
      const opened = await transaction.commitAfter(last, next && preludeOf(pool, next));
      return { next: opened && begunWith(next!, opened) };
    } catch (error) {
      if (postgresErrorOf(error)?.message.includes(UNMATCHED)) return undefined;
      throw error;
    }
  };
}
