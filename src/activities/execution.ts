import { Context } from '@temporalio/activity';
import { findJob } from '../jobs/config.js';
import { assertResumable, type PlannedStep, planOf } from '../jobs/plan.js';
import type { JobResult } from '../jobs/result.js';
import type { RunRequest } from '../store/admission.js';
import { begunSteps } from '../store/checkpoints.js';
import { closeExecution, type Outcome } from '../store/close-execution.js';
import { executionById, executionByRequest, recordPlan } from '../store/executions.js';
import { openExecution } from '../store/open-execution.js';
import { resultOf } from '../store/step-executions.js';
import type { Dependencies } from './dependencies.js';
import { countJob } from './metrics.js';
import type { Run } from './run.js';
import type { Runs } from './runs.js';
import { endRunningStep } from './step.js';
import { supervise } from './supervise.js';

export interface Opened {
  executionId: string;
  /** Empty when the execution has ended already, as it has after a reset of a finished workflow. */
  plan: PlannedStep[];
  heartbeatTimeout: number;
  slicesPerRun?: number;
}

export function open(deps: Dependencies, runs: Runs, request: RunRequest): Promise<Opened> {
  return supervise(async () => {
    const { store, config, heartbeatTimeout } = deps;
    const job = findJob(config, request.job);
    const { workflowId, runId } = Context.current().info.workflowExecution!;
    const isRunning = (): Promise<boolean> => deps.isRunning(workflowId, request.requestId);
    const execution = await openExecution(store, job, request, { workflowId, runId, isRunning });
    const opened = { executionId: String(execution.id), heartbeatTimeout, slicesPerRun: config.slicesPerRun };
    if (execution.status !== 'running') return { ...opened, plan: [] };

    // The client that opened it may have had another version of the job. The worker's is the one that runs.
    const plan = planOf(job);
    if (JSON.stringify(plan) !== JSON.stringify(execution.plan)) {
      assertResumable({ ...execution, id: opened.executionId }, plan, await begunSteps(store, execution.instanceId));
      await recordPlan(store, execution, plan);
    }
    await runs.use(request.requestId, async (run) => {
      run.log.info('Job started', { event: 'job-started' });
      for (const listener of run.listeners('beforeJob')) await listener.beforeJob?.(await run.context());
    });
    return { ...opened, plan };
  });
}

/** Returns nothing for a request that was refused, and so has no execution. */
export function close(
  { store }: Dependencies,
  runs: Runs,
  { requestId, ...outcome }: Outcome & { requestId: string },
): Promise<JobResult | undefined> {
  return supervise(async () => {
    const before = await executionByRequest(store, requestId);
    if (!before) return undefined;
    const work = async (run: Run): Promise<JobResult> => {
      await endRunningStep(run, outcome);
      await closeExecution(store, before, outcome, Context.current().info.workflowExecution?.runId);
      const execution = await executionById(store, before.id);
      const result = await resultOf(store, execution);
      if (before.status === 'running') {
        countJob(result, Number(execution.endedAt) - Number(execution.startedAt));
        const fields = { event: 'job-ended', status: result.status, ...(result.error && { error: result.error }) };
        run.log[result.error ? 'error' : 'info'](`Job ${result.status}`, fields);
      }
      if (before.status === 'running' || Context.current().info.attempt > 1) {
        await run.notify('afterJob', async (listener) => listener.afterJob?.(result, await run.context()));
      }
      // Notes quote the input, which has no place in a history.
      return { ...result, steps: result.steps.map((step) => ({ ...step, notes: undefined })) };
    };
    return runs.use(requestId, work, true);
  });
}
