import { withPlaces } from '../jobs/places.js';
import type { Activities } from '../workflows/activity-contract.js';
import type { ActiveRun } from './active-run.js';
import { guarded } from './boundary.js';
import { checkStart } from './check.js';
import { advanceChild } from './child.js';
import { runSlice } from './chunk/slice.js';
import { close } from './close.js';
import type { Dependencies } from './dependencies.js';
import { lookAtInbox, prepareFileRun } from './inbox/watch.js';
import { open } from './open.js';
import { prepareRun, recoverResult } from './run-job.js';
import type { RunRegistry } from './run-registry.js';
import { prepareScheduledRun } from './schedule.js';
import { endRunningSteps, endStepBefore, startStep } from './step.js';
import { supervise } from './supervise.js';
import { runTasklet } from './tasklet.js';
import { timed } from './timeout.js';
import { withholding } from './withhold-failure.js';

export function createActivities(deps: Dependencies, runs: RunRegistry): Activities {
  const ofStep = <Input extends { requestId: string; step: string }, Output>(
    activity: (run: ActiveRun, input: Input) => Promise<Output>,
    isTimed: (input: Input) => boolean = () => true,
  ): ((input: Input) => Promise<Output>) =>
    guarded((input) =>
      runs.use(input.requestId, (run) => {
        const work = (): Promise<Output> => withPlaces(deps.config.places, () => activity(run, input));
        return withholding(run, input.step, isTimed(input) ? timed(run, input.step, work) : work());
      }),
    );
  return {
    openExecution: guarded((request) => open(deps, runs, request)),
    startStep: ofStep(startStep),
    runSlice: ofStep(runSlice),
    runTasklet: ofStep((run, { step }) => runTasklet(run, step)),
    startSplit: guarded((input) => runs.use(input.requestId, (run) => supervise(() => endStepBefore(run, input)))),
    endBranch: guarded(({ requestId, step, ...outcome }) =>
      runs.use(requestId, (run) => supervise(() => endRunningSteps(run, outcome, (name) => name === step))),
    ),
    // A job that has ended has kept the time itself.
    advanceChild: ofStep(advanceChild, ({ ended }) => !ended),
    prepareRun: guarded((wanted) => supervise(() => prepareRun(deps, wanted))),
    recoverResult: guarded(({ requestId }) => supervise(() => recoverResult(deps, requestId))),
    closeExecution: guarded((input) => close(deps, runs, input)),
    checkStart: (question) => checkStart(deps.config, question),
    prepareScheduledRun: guarded((due) => prepareScheduledRun(deps, due)),
    lookAtInbox: guarded((name) => lookAtInbox(deps, name)),
    prepareFileRun: guarded((file) => prepareFileRun(deps, file)),
    reschedule: guarded(({ endedAt, ...name }) => supervise(() => deps.reschedule(name, endedAt))),
  };
}
