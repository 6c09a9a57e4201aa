import { Context } from '@temporalio/activity';
import { findJob, knownJob } from '../jobs/config.js';
import { assertResumable, planOf } from '../jobs/plan.js';
import type { RunRequest } from '../jobs/run-options.js';
import { begunSteps } from '../store/checkpoints.js';
import { executionById, executionByRequest, recordPlan } from '../store/executions.js';
import { ClosedError } from '../store/fence.js';
import { openExecution } from '../store/open-execution.js';
import type { Opened } from '../workflows/activity-contract.js';
import type { Dependencies } from './dependencies.js';
import { takeBack } from './inbox/move.js';
import type { RunRegistry } from './run-registry.js';
import { supervise } from './supervise.js';

export function open(deps: Dependencies, runs: RunRegistry, request: RunRequest): Promise<Opened> {
  return supervise(async ({ abandoned }) => {
    const { store, config, heartbeatTimeout } = deps;
    const job = knownJob(config, request.job) ?? findJob(config, request.job);
    const { workflowId, runId } = Context.current().info.workflowExecution!;
    const isRunning = (): Promise<boolean> => deps.isRunning(workflowId, request.requestId);
    const { parent } = request.options;
    // A parent that was stopped by force, or resumed, has not seen this child, and could not answer for it.
    if (parent !== undefined && (await executionById(store, parent)).status !== 'running') {
      if (!(await executionByRequest(store, request.requestId))) throw new ClosedError(parent);
    }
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
      if (execution.options.file && !request.options.file) await takeBack(run, execution, abandoned);
      for (const listener of run.listeners('beforeJob')) await listener.beforeJob?.(await run.context());
    });
    return { ...opened, plan };
  });
}
