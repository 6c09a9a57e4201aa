// Open histories hold these names, inputs and results, so they may be added to but never changed.
import type { Json } from '../jobs/json.js';
import type { PlannedStep } from '../jobs/plan.js';
import type { PartitionProgress } from '../jobs/progress.js';
import type { Failure, JobResult, Outcome } from '../jobs/result.js';
import type { RunRequest, StartOptions } from '../jobs/run-options.js';
import type { Answer, Question } from './check-contract.js';
import type { ScheduleName } from './schedule-contract.js';

export interface Activities {
  openExecution(request: RunRequest): Promise<Opened>;
  startStep(input: StartStepInput): Promise<StartedStep>;
  runSlice(input: SliceInput): Promise<PartitionProgress>;
  runTasklet(input: { requestId: string; step: string }): Promise<PartitionProgress>;
  startSplit(input: Pick<StartStepInput, 'requestId' | 'position' | 'failure'>): Promise<void>;
  endBranch(input: Outcome & { requestId: string; step: string }): Promise<void>;
  advanceChild(input: ChildInput): Promise<ChildMove>;
  prepareRun(input: WantedRun): Promise<Launch>;
  recoverResult(input: { requestId: string }): Promise<JobResult | undefined>;
  closeExecution(input: CloseInput): Promise<JobResult | undefined>;
  checkStart(question: Question): Promise<Answer>;
  prepareScheduledRun(due: DueRun): Promise<PreparedRun>;
  reschedule(input: ScheduleName & { endedAt: number }): Promise<void>;
  lookAtInbox(name: ScheduleName): Promise<{ files: SeenFile[]; settle: number }>;
  /** Nothing if the file has changed or gone since, or needs no run after all. */
  prepareFileRun(input: ScheduleName & SeenFile): Promise<Launch | undefined>;
}

export interface SeenFile {
  path: string;
  version: string;
}

export interface Opened {
  executionId: string;
  /** Empty when the execution has ended already, as it has after a reset of a finished workflow. */
  plan: PlannedStep[];
  heartbeatTimeout: number;
  slicesPerRun?: number;
}

export interface StartStepInput {
  requestId: string;
  step: string;
  kind: PlannedStep['kind'];
  position: number;
  /** Why the step before this one failed, or an earlier one did. */
  failure?: Failure;
  /** It runs beside others, so `startSplit` has seen to the step before, and `endBranch` will record its end. */
  isBranch?: boolean;
}

/** A job's workflow, ready to be started. */
export interface Launch {
  request: RunRequest;
  workflowId: string;
}

export interface ChildInput {
  requestId: string;
  step: string;
  /** How many more records `--limit` allows. */
  limit?: number;
  /** Present once the child's workflow has ended. Its failure matters only if it got no execution. */
  ended?: { failure?: Failure };
}

/** What a step that runs a job does next. `wait` is for an earlier run of that job which has yet to end. */
export type ChildMove =
  ({ next: 'start' } & Launch) | { next: 'wait' } | { next: 'complete' | 'stop'; itemsRead: number };

/** What a user's own workflow asks for, not yet checked. */
export interface WantedRun {
  requestId: string;
  job: string;
  params: Json;
  options: StartOptions;
}

export interface StartedStep {
  /** Empty when there is nothing to do. */
  partitions: PartitionProgress[];
  /** Since when this execution has worked on the step, and how many records had been read before. */
  since: { seconds: number; itemsRead: number };
}

export interface SliceInput {
  requestId: string;
  step: string;
  partition: number;
  /** Stops once the partition has read this many records in all. */
  stopAt?: number;
}

export interface CloseInput extends Outcome {
  requestId: string;
  /** What `afterJob` is told if the database cannot be asked. Absent in the histories of 0.1.0. */
  known?: Pick<RunRequest, 'job' | 'params'> & { dryRun: boolean; executionId?: string };
}

export interface DueRun extends ScheduleName {
  /** In milliseconds since 1970. */
  time: number;
  isBackfill?: boolean;
}

export interface PreparedRun {
  /** The job to start, or why there is none. `wait` holds the schedule's next run back until this one has ended. */
  start: { request: RunRequest; workflowId: string; wait: boolean } | 'running' | 'passed-over';
  /** Whether the next run is counted from the end of this one. */
  reschedule: boolean;
}
