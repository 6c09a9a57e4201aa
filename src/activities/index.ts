import type { Activities } from '../workflows/activity-contract.js';
import type { ActiveRun } from './active-run.js';
import { guarded } from './boundary.js';
import { checkStart } from './check.js';
import { runSlice } from './chunk/slice.js';
import { close } from './close.js';
import type { Dependencies } from './dependencies.js';
import { open } from './open.js';
import type { RunRegistry } from './run-registry.js';
import { prepareScheduledRun } from './schedule.js';
import { startStep } from './step.js';
import { supervise } from './supervise.js';
import { runTasklet } from './tasklet.js';
import { withholding } from './withhold-failure.js';

export function createActivities(deps: Dependencies, runs: RunRegistry): Activities {
  const ofStep = <Input extends { requestId: string; step: string }, Output>(
    activity: (run: ActiveRun, input: Input) => Promise<Output>,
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
