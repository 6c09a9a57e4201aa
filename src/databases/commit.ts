// How a chunk ends: with an update that must match, and then a commit.
import type { SQL } from 'drizzle-orm';
import type { PgInsertValue, PgTable, PgUpdateSetSource } from 'drizzle-orm/pg-core';
import type { StoreDb, StoreKit } from './store-kit.js';
import type { BeginOptions, Begun, Transaction } from './transaction.js';

/** Statements with placeholders. The update matches one row or none. */
export interface LastWrites {
  update: { table: PgTable; set: PgUpdateSetSource<PgTable>; where: SQL | undefined };
  insert?: { table: PgTable; row: PgInsertValue<PgTable> };
}

/**
 * Makes the writes and commits, or gives undefined if the update matches no row; the transaction must then be rolled
 * back. It may begin the `next` transaction too, where that saves a round trip and keeps nobody from the connection.
 */
export type Commit = (values: Record<string, unknown>, next?: BeginOptions) => Promise<{ next?: Begun } | undefined>;

/** A `Commit` that sends one statement after another. */
export function commitInSteps(
  database: { kit: StoreKit; bind(current: () => Transaction): StoreDb },
  current: () => Transaction,
  { update, insert }: LastWrites,
): Commit {
  const save = database.kit.prepareUpdate(database.bind(current), update, insert);
  return async (values) => {
    if ((await save(values)) !== 1) return undefined;
    await current().commit();
    return {};
  };
}
