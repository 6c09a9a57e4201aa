import type { PartitionProgress } from '../jobs/progress.js';
import type { JobResult } from '../jobs/result.js';
import type { RunRequest } from '../store/admission.js';
import type { Answer, Question } from '../workflows/check-contract.js';
import type { ScheduleName } from '../workflows/schedule-contract.js';
import { guarded, withholding } from './boundary.js';
import { checkStart } from './check.js';
import { runSlice, type SliceInput } from './chunk/slice.js';
import { close, type CloseInput } from './close.js';
import type { Dependencies } from './dependencies.js';
import { open, type Opened } from './open.js';
import type { Run } from './active-run.js';
import type { Runs } from './run-registry.js';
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
  closeExecution(input: CloseInput): Promise<JobResult | undefined>;
  checkStart(question: Question): Promise<Answer>;
  prepareScheduledRun(due: DueRun): Promise<PreparedRun>;
  reschedule(input: ScheduleName & { endedAt: number }): Promise<void>;
}

export function createActivities(deps: Dependencies, runs: Runs): Activities {
  const ofStep = <Input extends { requestId: string; step: string }, Output>(
    activity: (run: Run, input: Input) => Promise<Output>,
  ): ((input: Input) => Promise<Output>) =>
    guarded((input) => runs.use(input.requestId, (run) => withholding(run, input.step, activity(run, input))));
  return {
    openExecution: guarded((request) => open(deps, runs, request)),
    startStep: ofStep(startStep),
    runSlice: ofStep(runSlice),
    runTasklet: ofStep((run, { step }) => runTasklet(run, step)),
    closeExecution: guarded((input) => close(deps, runs, input)),
    checkStart: (question) => checkStart(deps.config, question),
    prepareScheduledRun: guarded((due) => prepareScheduledRun(deps, due)),
    reschedule: guarded(({ endedAt, ...name }) => supervise(() => deps.reschedule(name, endedAt))),
  };
}
