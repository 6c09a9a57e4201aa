import type { RunContext, StepContext } from '../jobs/context.js';
import { sha256 } from '../jobs/identity.js';
import type { Settings } from '../databases/postgres/connection/pinned-settings.js';
import type { Checkpoint } from '../store/tables.js';
import type { Run } from './active-run.js';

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
  /** What the step's `.settings()` gave. */
  settings: Settings;
}

export function stepContext({ base, place, signal }: StepScope, db: StepContext['db']): StepContext {
  return { ...base, step: place.step, db, signal, idempotencyKey: idempotencyKey(place, place.partition) };
}
