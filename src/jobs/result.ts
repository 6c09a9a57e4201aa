/** Why a job or step failed. */
export interface Failure {
  /** The error's class name. */
  type: string;
  message: string;
}

/** @internal As it is stored. Results leave the frames out, since programs compare their errors whole. */
export interface PlacedFailure extends Failure {
  frames?: string[];
}

/** @internal */
export function withoutFrames({ type, message }: PlacedFailure): Failure {
  return { type, message };
}

/** Always `itemsRead = itemsWritten + itemsFiltered + errorsSkipped`. Only committed chunks count. */
export interface Counts {
  itemsRead: number;
  itemsWritten: number;
  itemsFiltered: number;
  errorsSkipped: number;
}

/** What a chunk step has to show beyond its counts. Each is absent where the step has none. */
export interface Summary {
  /** The sums that `.totals()` asked for, over the written records, as exact decimal text. */
  totals?: Record<string, string>;
  /** How many rows each destination got, in the order of `.writeTo()`, if there are several or one has a `pick`. */
  destinations?: { name: string; rows: number }[];
  /** The lines above a file's records that its reader passed over, as they were read. */
  title?: string[];
  /** Likewise those below. */
  trailer?: string[];
}

/** What later steps find in `ctx.results` for a chunk step. */
export interface ChunkStepResult<Totals extends string = never> extends Counts, Required<Omit<Summary, 'totals'>> {
  /** Exact sums over the records that were written, as decimal text. */
  totals: Record<Totals, string>;
}

/** A step's counts over all the executions of its instance. */
export interface StepResult extends Counts, Summary {
  name: string;
  success: boolean;
  /** How often a chunk or tasklet was tried again under a retry policy. Absent if never. */
  retries?: number;
  /** What the reader guessed or passed over, and what a dry run could not see. Absent if there is nothing to say. */
  notes?: string[];
  /** Present when the job has failed, and this step of a split was only stopped for that. */
  stopped?: true;
  /** The job that this step ran, whose records are counted there. It is `running` only if its parent was terminated. */
  child?: { job: string; executionId: string; status: JobResult['status'] | 'running'; steps: StepResult[] };
}

/** How an execution ended. A failed job is a result, not an exception. */
export interface JobResult {
  name: string;
  executionId: string;
  status: 'completed' | 'failed' | 'stopped';
  success: boolean;
  /** The steps that were reached, in order, without those that `when` ruled out. */
  steps: StepResult[];
  error?: Failure;
  /** Present when nothing was kept. */
  dryRun?: true;
}

/** How far the current step has come, over all its partitions. */
export interface Progress extends Counts {
  step: string;
  /** About how many records there are, if the reader can tell. */
  total?: number;
  /** Records a second in this execution. */
  rate: number;
  /** Estimated, when the total and a rate are known. */
  secondsRemaining?: number;
  retries: number;
  /** When several steps are running, each one's own progress. The rest is then their sum, and `step` names them all. */
  parts?: Progress[];
}

const NO_COUNTS: Counts = { itemsRead: 0, itemsWritten: 0, itemsFiltered: 0, errorsSkipped: 0 };

export function sumCounts(parts: readonly Counts[]): Counts {
  const sum = { ...NO_COUNTS };
  for (const part of parts) {
    sum.itemsRead += part.itemsRead;
    sum.itemsWritten += part.itemsWritten;
    sum.itemsFiltered += part.itemsFiltered;
    sum.errorsSkipped += part.errorsSkipped;
  }
  return sum;
}

/** @internal How an execution is to be closed. */
export interface Outcome {
  status: JobResult['status'];
  error?: Failure;
  /** Why the running step failed, where that is not the job's cause. */
  stepError?: Failure;
}
