import type { PartitionProgress } from '../jobs/progress.js';
import type { JobResult } from '../jobs/result.js';
import type { RunRequest } from '../store/admission.js';
import type { Outcome } from '../store/close-execution.js';
import type { ScheduleName } from '../workflows/schedule-contract.js';
import { guarded } from './boundary.js';
import { runSlice, type SliceInput } from './chunk/slice.js';
import type { Dependencies } from './dependencies.js';
import { close, open, type Opened } from './execution.js';
import type { Runs } from './runs.js';
import { type DueRun, type PreparedRun, prepareScheduledRun } from './schedule.js';
import { type StartedStep, startStep, type StartStepInput } from './step.js';
import { supervise } from './supervise.js';
import { runTasklet } from './tasklet.js';

/** Open histories hold these names, inputs and results, so they may be added to but never changed. */
export interface Activities {
  openExecution(request: RunRequest): Promise<Opened>;
  startStep(input: StartStepInput): Promise<StartedStep>;
  runSlice(input: SliceInput): Promise<PartitionProgress>;
  runTasklet(input: { requestId: string; step: string }): Promise<PartitionProgress>;
  closeExecution(input: Outcome & { requestId: string }): Promise<JobResult | undefined>;
  prepareScheduledRun(due: DueRun): Promise<PreparedRun>;
  reschedule(input: ScheduleName & { endedAt: number }): Promise<void>;
}

export function createActivities(deps: Dependencies, runs: Runs): Activities {
  return {
    openExecution: guarded((request) => open(deps, runs, request)),
    startStep: guarded((input) => runs.use(input.requestId, (run) => startStep(run, input))),
    runSlice: guarded((input) => runs.use(input.requestId, (run) => runSlice(run, input))),
    runTasklet: guarded((input) => runs.use(input.requestId, (run) => runTasklet(run, input.step))),
    closeExecution: guarded((input) => close(deps, runs, input)),
    prepareScheduledRun: guarded((due) => prepareScheduledRun(deps, due)),
    reschedule: guarded(({ endedAt, ...name }) => supervise(() => deps.reschedule(name, endedAt))),
  };
}
