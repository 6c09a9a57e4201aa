import type { Backend } from './backend.js';
import { createOperator, type Operator } from './operator.js';
import { createRunner, type Runner } from './runner.js';
import { createSchedules, type Schedules } from './schedules/index.js';

/** Runs and operates jobs. It connects when first used, and hosts no worker. */
export interface Client extends Runner, Operator {
  readonly schedules: Schedules;
  /** Lets go of its connections. Jobs that it started go on. */
  close(): Promise<void>;
}

/** @internal */
export function clientOn(backend: Backend): Client {
  return {
    ...createRunner(backend),
    ...createOperator(backend),
    schedules: createSchedules(backend),
    close: () => backend.close(),
  };
}
