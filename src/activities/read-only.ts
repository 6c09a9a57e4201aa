import { Transaction } from '../databases/postgres/connection/transaction.js';
import type { StepScope } from './step-context.js';
import { Link } from '../databases/postgres/user-db/step-connection.js';

/** For callbacks that only decide. They may be asked any number of times, so they must not write. */
export async function readOnly<T>(scope: StepScope, ask: (link: Link) => T | PromiseLike<T>): Promise<T> {
  const link = new Link(scope);
  const [transaction] = await Transaction.begin(scope.run.deps.store.business.pool, 'set transaction read only');
  link.rooms.enter(transaction);
  try {
    const answer = await ask(link);
    // Fails if a statement has, so that no answer rests on an error that was caught.
    await transaction.query('select');
    return answer;
  } finally {
    link.rooms.cut();
    // This takes back whatever was set, too.
    await transaction.rollback();
  }
}
