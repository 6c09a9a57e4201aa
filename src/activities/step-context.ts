import type { RunContext, StepContext } from '../jobs/context.js';
import { sha256 } from '../jobs/identity.js';
import type { Sql } from '../jobs/sql.js';
import type { Checkpoint } from '../store/tables.js';
import { inTransaction } from '../store/transaction.js';
import { Link, userDatabase } from './link.js';
import type { Run } from './run.js';

/** A key within one round of one step of one instance. Part of the stored format: a resume must give the same keys. */
export function idempotencyKey(place: Pick<Checkpoint, 'instanceId' | 'step' | 'round'>, ...parts: unknown[]): string {
  return sha256(place.instanceId, place.step, place.round, ...parts).slice(0, 32);
}

/** What a step's contexts have in common, whatever their transaction. */
export interface StepScope {
  run: Run;
  base: RunContext;
  place: Pick<Checkpoint, 'instanceId' | 'step' | 'round' | 'partition'>;
  signal: AbortSignal;
}

export function stepContext({ run, base, place, signal }: StepScope, sql: Pick<Sql, 'query'>): StepContext {
  return {
    ...base,
    step: place.step,
    db: userDatabase(run, sql),
    signal,
    idempotencyKey: idempotencyKey(place, place.partition),
  };
}

/** For callbacks that only decide. They may be asked any number of times, so they must not write. */
export function readOnly<T>(scope: StepScope, ask: (context: StepContext, sql: Sql) => T | Promise<T>): Promise<T> {
  const link = new Link();
  return inTransaction(
    scope.run.deps.store.business.pool,
    async (transaction) => {
      link.transaction = transaction;
      return ask(stepContext(scope, link.gated), link.gated);
    },
    'set transaction read only',
  );
}
