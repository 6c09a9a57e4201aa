import type { Party } from '../databases/calls.js';
import type { Settings, StepConnection, StepOptions } from '../databases/step-connection.js';
import type { RunContext, StepContext } from '../jobs/context.js';
import { sha256 } from '../jobs/identity.js';
import type { Checkpoint } from '../store/tables.js';
import type { ActiveRun } from './active-run.js';

/** A `db.transaction()` that keeps others waiting may be idle for this many heartbeat timeouts. */
const PATIENCE = 3;

/** A key within one round of one step of one instance. Part of the stored format: a resume must give the same keys. */
export function idempotencyKey(place: Pick<Checkpoint, 'instanceId' | 'step' | 'round'>, ...parts: unknown[]): string {
  return sha256(place.instanceId, place.step, place.round, ...parts).slice(0, 32);
}

/** What a step's contexts have in common, whatever their transaction. */
export interface StepScope {
  run: ActiveRun;
  base: RunContext;
  place: Pick<Checkpoint, 'instanceId' | 'step' | 'round' | 'partition'>;
  signal: AbortSignal;
  /** What the step's `.settings()` gave. */
  settings: Settings;
}

export function stepContext({ base, place, signal }: StepScope, db: StepContext['db']): StepContext {
  return { ...base, step: place.step, db, signal, idempotencyKey: idempotencyKey(place, place.partition) };
}

export function stepOptions({ run: { deps, job }, settings }: StepScope): StepOptions {
  const { drizzle } = deps.config;
  return {
    settings,
    drizzle: { ...drizzle, schema: job.schema ?? drizzle?.schema },
    patience: PATIENCE * deps.heartbeatTimeout,
  };
}

/** A step's way into its transactions, with the context that each party's code is given. */
export interface StepAccess {
  connection: StepConnection;
  contextOf: (party: Party) => StepContext;
}

export function stepAccess(scope: StepScope): StepAccess {
  const connection = scope.run.deps.store.business.share(stepOptions(scope));
  return { connection, contextOf: (party) => stepContext(scope, connection.db(party)) };
}
