import type { Database } from '../databases/contract.js';
import type { StoreDb } from '../databases/store-kit.js';
import type { BeginOptions, Transaction } from '../databases/transaction.js';

/** One of towpath's own short transactions. It commits unless `work` throws. */
export async function inTransaction<T>(
  database: Database,
  work: (db: StoreDb, transaction: Transaction) => Promise<T>,
  options: BeginOptions = {},
): Promise<T> {
  const [transaction] = await database.begin({ ...options, limitSilence: true });
  try {
    const result = await work(
      database.bind(() => transaction),
      transaction,
    );
    await transaction.commit();
    return result;
  } finally {
    await transaction.rollback();
  }
}
