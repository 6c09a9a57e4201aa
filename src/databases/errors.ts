/** What a server has said about a statement that it refused. */
export interface DatabaseError {
  /**
   * - `bad-data`: a value or a constraint, which is a record's fault.
   * - `contention`: a deadlock or the like, after which the transaction may be tried again at once.
   * - `lock-timeout`, `cancelled`, `outage`: they may pass with no one's help.
   * - `denied`, `never-a-record`: a missing right or table, a full or damaged server.
   * - `other`: anything else, such as what a trigger raises.
   */
  kind: 'bad-data' | 'contention' | 'lock-timeout' | 'cancelled' | 'outage' | 'denied' | 'never-a-record' | 'other';
  /** Its SQLSTATE or the like, which quotes no data. */
  code: string;
  message: string;
}

export { ConnectionLostError } from '../jobs/errors.js';

export function transactionEnded(): Error {
  return new Error('The transaction has ended. Await every query before your function returns.');
}

export function usedOutside(): Error {
  return new Error('ctx.db was used outside its chunk or tasklet. Await every query before your function returns.');
}

/** Has no `cause`: the failure that was caught would pass for that of whichever record came next. */
export class SpoiltTransactionError extends Error {
  constructor(readonly caught: unknown) {
    const reason = caught instanceof Error ? ` (${caught.message})` : '';
    super(
      `A statement failed${reason} and its error was caught, which leaves the transaction unusable. ` +
        'Let the error through, or run that statement inside ctx.db.transaction().',
    );
  }
}
