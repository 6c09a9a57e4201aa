// `ctx.db` in a tasklet with { transaction: false }.
import { Calls, type Scope } from '../calls.js';
import { SpoiltTransactionError } from '../errors.js';
import type { Autocommit, StepOptions } from '../step-connection.js';
import type { Ending } from '../transaction.js';
import { change, type Engine, type Link, type Use } from './link.js';
import { savepointOn, Turns } from './transaction.js';
import { type LinkRunner, userDatabase } from './user-db.js';

/**
 * A connection that is closed afterwards, so its user may set and lock what they like. `beforeWrite` is awaited before
 * each statement or transaction.
 */
export function ownSession<L extends Link>(
  engine: Engine<L>,
  link: L,
  { drizzle, patience }: Omit<StepOptions, 'settings'>,
  beforeWrite?: () => Promise<void>,
): Autocommit {
  const turns = new Turns(link);
  let open: { undoneBefore: unknown } | undefined;

  const useFor =
    (scope: Scope): Use<L> =>
    (work) =>
      turns.use(async () => {
        if (!open) await beforeWrite?.();
        // What followed would commit by itself.
        else if (link.undoneBy !== open.undoneBefore) throw new SpoiltTransactionError(link.undoneBy);
        scope.check();
        return work(link);
      });

  async function begin(scope: Scope, modes: string, depth: number): Promise<Ending> {
    const use = useFor(scope);
    if (depth > 0) return savepointOn(use, `towpath_${depth}`);
    for (const text of engine.beginning(modes)) await change({ use }, text);
    open = { undoneBefore: link.undoneBy };
    return async (keep) => {
      let isCommitted = false;
      try {
        if (keep) isCommitted = await change({ use }, 'commit').then(() => true);
      } finally {
        open = undefined;
        if (!isCommitted) await change(turns, 'rollback').catch(() => undefined);
      }
    };
  }

  const runner: LinkRunner<L> = { query: (scope, _, work) => useFor(scope)(work), begin };
  const calls = new Calls(runner, patience);
  return {
    calls,
    db: userDatabase(engine, drizzle, { calls, party: 'processor', isShared: false }),
    isBusy: () => !turns.isIdle,
    close: () => Promise.resolve(link.release(true)),
  };
}
