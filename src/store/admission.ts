import { randomUUID } from 'node:crypto';
import { RefusalError } from '../jobs/errors.js';
import { identify, storedParams } from '../jobs/identity.js';
import type { Params } from '../jobs/params.js';
import { assertResumable, type JobOutline, planOf } from '../jobs/plan.js';
import type { ExecutionOptions, RunRequest } from '../jobs/run-options.js';
import { begunSteps } from './checkpoints.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

export function runningRefusal(job: string, executionId: number | undefined): RefusalError {
  const which = executionId === undefined ? '' : `, as execution ${executionId}`;
  const way =
    executionId === undefined ? 'Wait for it to end.' : `Wait for it, or end it with "towpath stop ${executionId}".`;
  return new RefusalError(
    `Job "${job}" is already running with these parameters${which}. ${way}`,
    'running',
    executionId?.toString(),
  );
}

/**
 * The identity rules of docs/restart.md: returns the execution to resume, or nothing to begin a new instance, or
 * throws a `RefusalError`. The caller has made sure that `latest` is not being run by anyone.
 */
export async function admit(
  store: Store,
  job: JobOutline,
  request: RunRequest,
  latest: Execution | undefined,
): Promise<Execution | undefined> {
  const { again, fromStart, dryRun, resumeOnly } = request.options;
  const isUnfinished = latest && !latest.abandonedAt && latest.status !== 'completed';
  if (resumeOnly !== undefined && !(isUnfinished && latest.instanceId === resumeOnly)) {
    const reason =
      latest?.instanceId !== resumeOnly
        ? 'was replaced by a later one'
        : latest.abandonedAt
          ? 'was abandoned'
          : 'has completed';
    throw new RefusalError(
      `That instance of job "${job.name}" ${reason}, so there is nothing to resume.`,
      'state',
      latest?.id.toString(),
    );
  }
  if (!latest || latest.abandonedAt) return undefined;
  const id = String(latest.id);

  if (!isUnfinished) {
    if (again || dryRun || job.repeatable || Object.keys(request.identifying).length === 0) return undefined;
    throw new RefusalError(
      `Job "${job.name}" has already completed with these parameters, as execution ${id}. Pass --again to run it once more.`,
      'completed',
      id,
    );
  }
  if (fromStart) return undefined;
  if (!job.restartable) {
    throw new RefusalError(
      `Execution ${id} of job "${job.name}" did not complete, and the job is not restartable. Pass --from-start to begin anew.`,
      'not-restartable',
      id,
    );
  }
  assertResumable({ job: job.name, id, plan: latest.plan }, planOf(job), await begunSteps(store, latest.instanceId));
  return latest;
}

/** `params` are as the job's schema gave them. */
export function requestFor(
  job: JobOutline,
  params: Params,
  options: ExecutionOptions,
  temporal: string,
): { request: RunRequest; workflowId: string } {
  const stored = storedParams(job.name, params);
  const { key, identifying, workflowId } = identify(job, params);
  return {
    request: { requestId: randomUUID(), job: job.name, params: stored, identity: key, identifying, options, temporal },
    // A dry run may go beside the real one.
    workflowId: options.dryRun ? `${workflowId} (dry run)` : workflowId,
  };
}
