// What `runJob` asks of a worker for a user's own workflow, which has neither the job's code nor the store.
import { findJob } from '../jobs/config.js';
import { toFailure } from '../jobs/failure.js';
import { fromJson } from '../jobs/json.js';
import { parseParams } from '../jobs/params.js';
import type { JobResult } from '../jobs/result.js';
import { executionOptions } from '../jobs/run-options.js';
import { admit, requestFor, runningRefusal } from '../store/admission.js';
import { LOST } from '../store/close-execution.js';
import { executionByRequest, latestExecution } from '../store/executions.js';
import { whereToLook } from '../store/kept-failures.js';
import { resultOf } from '../store/step-executions.js';
import type { Launch, WantedRun } from '../workflows/activity-contract.js';
import { Judged } from './boundary.js';
import { settled } from './child.js';
import { stepsInHistory } from './close.js';
import type { Dependencies } from './dependencies.js';

export async function prepareRun(deps: Dependencies, wanted: WantedRun): Promise<Launch> {
  let job;
  try {
    job = findJob(deps.config, wanted.job);
  } catch (error) {
    // A mistyped name would otherwise be tried for a quarter of an hour.
    throw new Judged(toFailure(error));
  }
  const params = await parseParams(job.name, job.params, fromJson(wanted.params));
  const { request, workflowId } = requestFor(job, params, executionOptions(wanted.options), deps.temporalLabel);
  const isTaken = await deps.isTaken(workflowId);
  const latest = await latestExecution(deps.store, job.name, request.identity);
  if (isTaken) throw runningRefusal(job.name, latest?.status === 'running' ? latest.id : undefined);
  await admit(deps.store, job, request, latest);
  return { request: { ...request, requestId: wanted.requestId }, workflowId: deps.workflowIdFor(workflowId) };
}

/** The result of a job whose workflow ended without giving one. Nothing if it never had an execution. */
export async function recoverResult(deps: Dependencies, requestId: string): Promise<JobResult | undefined> {
  const execution = await settled(deps, await executionByRequest(deps.store, requestId));
  if (!execution || execution.status === 'running') return undefined;
  const { error, steps, ...result } = await resultOf(deps.store, execution);
  const shown =
    error && error.type !== LOST.error!.type ? { ...error, message: whereToLook(deps.store, execution) } : error;
  return { ...result, steps: stepsInHistory(steps), error: shown };
}
