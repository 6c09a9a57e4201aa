import type { Services } from '../jobs/context.js';
import type { Reject } from '../jobs/listeners.js';
import type { JobResult } from '../jobs/result.js';

/** How a test's run differs from a real one. */
export interface TestRunOptions {
  /** Is `ctx.services`. The configuration's factory is then not called. */
  services?: Partial<Services>;
  /** Calls none of the job's writers, so that their tables, files and receivers need not exist. */
  stubWriters?: boolean;
  /** Fails a step when it reads more records than this. The chunk in hand is rolled back, and earlier ones stay. */
  failAfter?: number;
  /** Replaces every chunk step's chunk size. */
  chunkSize?: number;
  /** Replaces every chunk step's skip budget. */
  maxSkips?: number;
}

/** The options of `runStep`. */
export interface TestStepOptions extends TestRunOptions {
  /** Are read in place of what the step's reader would give. */
  items?: readonly unknown[];
  /** What earlier tasklets would have returned, by step name. */
  results?: Record<string, unknown>;
}

/** How a test's run ended, and what it did. */
export interface TestRun extends JobResult {
  /**
   * By step, the items that its writer took and that were committed, in this run and those that it resumed. A nested
   * job's steps are named `job/step`.
   */
  written: Record<string, unknown[]>;
  /** The records skipped in this run and those that it resumed, and the one that failed it. */
  rejects: Reject[];
  /** What this run logged. */
  logs: { level: 'debug' | 'info' | 'warn' | 'error'; message: string; fields: Record<string, unknown> }[];
  /** Resumes this run, which must have failed, with the same options but for `failAfter` and those given here. */
  resume(options?: TestRunOptions): Promise<TestRun>;
  /** The workflow's history as JSON, for `replayHistory`. It ends where the workflow first continued as new. */
  history(): Promise<string>;
}
