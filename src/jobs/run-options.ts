import { knownOptions, wholeNumber } from './checks.js';
import type { Json } from './json.js';

/** How one execution differs from what its job's definition says. */
export interface StartOptions {
  /** Begins a new instance though one with these parameters has completed. */
  again?: boolean;
  /** Abandons a failed or stopped instance and begins anew. What that instance wrote stays where it is. */
  fromStart?: boolean;
  /** Replaces every chunk step's skip budget. */
  maxSkips?: number;
  /** Replaces every chunk step's chunk size. */
  chunkSize?: number;
  /** Reads, processes and writes, then rolls back. Tasklets, listeners and writers that cannot be undone are not called. */
  dryRun?: boolean;
  /** Stops, resumable, after reading this many records. */
  limit?: number;
}

/** As they are stored with an execution. */
export interface ExecutionOptions extends StartOptions {
  /** A resume that no person asked for goes on with the skip budget as it was left. */
  keepSkipBudget?: boolean;
  /** Refuses to do anything but resume this instance. */
  resumeOnly?: string;
  /** The unfinished instance from whose checkpoints a dry run goes on. */
  rehearses?: string;
  /** The execution whose step started this one. */
  parent?: number;
  /** Those of the steps within which this execution runs. */
  timeouts?: StepTimeout[];
  /** The file in an inbox for which it runs. A resume inherits it. */
  file?: InboxFile;
}

export interface InboxFile {
  path: string;
  version: string;
  done?: string | undefined;
  failed?: string | undefined;
  /** Stored before the file is moved. Once the execution has ended, the file has left its path. Null if by other hands. */
  movedTo?: string | null | undefined;
}

/** So many milliseconds from when an execution began a step. */
export interface StepTimeout {
  executionId: number;
  step: string;
  timeout: number;
}

export function executionOptions(options: StartOptions): ExecutionOptions {
  knownOptions(options, ['again', 'fromStart', 'maxSkips', 'chunkSize', 'dryRun', 'limit'], 'A run');
  const { maxSkips, chunkSize, limit } = options;
  if (chunkSize !== undefined) wholeNumber(chunkSize, 'The chunk size', 1);
  if (limit !== undefined) wholeNumber(limit, 'The limit', 1);
  if (maxSkips === undefined) return options;
  return { ...options, maxSkips: wholeNumber(Math.min(maxSkips, Number.MAX_SAFE_INTEGER), 'The number of skips', 0) };
}

/** @internal One wish to run a job. It is the workflow's input, so its shape is a stored format. */
export interface RunRequest {
  /** Makes opening idempotent: a request has one execution, however often and by whomever it is opened. */
  requestId: string;
  job: string;
  params: Json;
  identity: string;
  identifying: Record<string, Json | undefined>;
  options: ExecutionOptions;
  /** Tells Temporal services apart, so that one is not asked about another's workflows. */
  temporal: string;
}
