// What the client, `--json` and HTTP all show. Plain JSON: times are ISO 8601 text, and a missing value is left out.
import type { Counts, Failure, JobResult, Progress, Summary } from '../jobs/result.js';

/** One attempt at an instance of a job. */
export interface ExecutionSummary {
  executionId: string;
  job: string;
  status: 'running' | JobResult['status'];
  /** Dates and bigints are given as text. */
  params: Record<string, unknown>;
  startedAt: string;
  endedAt?: string;
  error?: Failure;
  /** The execution whose step started this one. */
  parentExecutionId?: string;
  dryRun?: true;
  /** Its instance will never resume. */
  abandoned?: true;
  /** The database says that it is running, and its Temporal service could not be asked. */
  unconfirmed?: true;
}

/** A step of an execution. The counts are totals of the instance, as last committed. */
export interface StepStatus extends Counts, Summary {
  name: string;
  /** `pending` has not been reached; `bypassed` was ruled out by `when`. */
  status: ExecutionSummary['status'] | 'pending' | 'bypassed';
  commits: number;
  rollbacks: number;
  retries: number;
  notes: string[];
  startedAt?: string;
  endedAt?: string;
  error?: Failure;
  /** The job that this step runs, once that has an execution. Its records are counted there. */
  child?: Pick<ExecutionSummary, 'job' | 'executionId' | 'status'> & { steps: StepStatus[] };
}

/** An execution in detail. */
export interface ExecutionStatus extends ExecutionSummary {
  /** The same for all the executions that resume one another. */
  instanceId: string;
  /** Whether its instance is failed or stopped, and may go on. */
  resumable: boolean;
  steps: StepStatus[];
  /** Where in your own code `error` arose, innermost first, such as `addUp (src/orders.ts:12)`. */
  frames?: string[];
  /** Present while a step runs. */
  progress?: Progress;
  workflowId: string;
  /** Its page in Temporal's Web UI, if the UI's address is known. */
  uiUrl?: string;
}

/** A job that the configuration lists, or that has a history. */
export interface JobSummary {
  name: string;
  configured: boolean;
  steps: string[];
  /** The names of its parameters, if its schema shows them. */
  params?: string[];
  lastExecution?: ExecutionSummary;
}

/** Executions, newest first. */
export interface RunsPage {
  executions: ExecutionSummary[];
  /** Pass it as `before` for the next page. Absent on the last. */
  next?: string;
}

/** How much history was deleted. */
export interface Deleted {
  instances: number;
  executions: number;
}
