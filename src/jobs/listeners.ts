import { aFunction, knownOptions } from './checks.js';
import type { JobTypes, RunContext } from './context.js';
import type { Counts, Failure, JobResult, StepResult } from './result.js';

/** A record that was left out, or that failed its step. */
export interface Reject {
  step: string;
  phase: 'read' | 'process' | 'write';
  /** For people: `products.csv line 5`, or `accounts (id = 7)`. */
  position: string;
  line?: number;
  /** The record as it was read. */
  record: string;
  /** The header line that the record stood under. */
  header?: string;
  error: Failure;
  /** True for the record that failed the step. It was not skipped: a resume reads it again. */
  fatal: boolean;
}

/**
 * Functions called on the worker as a job goes, outside its transactions, and never in a dry run. An error from a
 * `before` listener fails the job; one from any other is logged. docs/listeners.md says how often each can fire.
 */
export interface Listeners<J extends JobTypes = JobTypes> {
  beforeJob?(context: RunContext<J>): unknown;
  /** Also after a failure or a stop. */
  afterJob?(result: JobResult, context: RunContext<J>): unknown;
  beforeStep?(step: { name: string }, context: RunContext<J>): unknown;
  /** Also after a failure or a stop. */
  afterStep?(result: StepResult & { status: JobResult['status']; error?: Failure }, context: RunContext<J>): unknown;
  /** After the commit, with the counts of that chunk alone. */
  afterChunk?(chunk: Counts & { step: string; partition: number }, context: RunContext<J>): unknown;
  /** After the commit of the chunk that left the record out. */
  onSkip?(reject: Reject, context: RunContext<J>): unknown;
  /** After the rollback. `attempt` is the one that failed, from 1. */
  onRetry?(retry: { step: string; attempt: number; error: unknown }, context: RunContext<J>): unknown;
}

const HOOKS = ['beforeJob', 'afterJob', 'beforeStep', 'afterStep', 'afterChunk', 'onSkip', 'onRetry'] as const;

export function listenerList(listeners: Listeners | readonly Listeners[] | undefined, where: string): Listeners[] {
  const list = [listeners ?? []].flat();
  for (const listener of list) {
    // An instance of a class may have fields of its own.
    if (listener.constructor === Object) knownOptions(listener, HOOKS, `${where}: a listener`);
    for (const hook of HOOKS)
      if (typeof listener[hook] !== 'undefined') aFunction(Reflect.get(listener, hook), `${where}: ${hook}`);
  }
  return list;
}
