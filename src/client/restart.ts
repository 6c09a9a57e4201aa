import { knownOptions } from '../jobs/checks.js';
import { knownJob } from '../jobs/config.js';
import { NotFoundError, RefusalError } from '../jobs/errors.js';
import { fromJson } from '../jobs/json.js';
import type { Params } from '../jobs/params.js';
import { type ExecutionOptions, executionOptions } from '../jobs/run-options.js';
import { executionById } from '../store/executions.js';
import type { Backend } from './backend.js';
import { handleOf, type JobHandle } from './handle.js';
import type { RestartOptions } from './operator-options.js';
import { askWorker } from './resolve-job.js';
import { startExecution } from './start.js';

export function restartOptions(options: RestartOptions): ExecutionOptions {
  knownOptions(options, ['maxSkips', 'chunkSize', 'limit'], 'A restart');
  return executionOptions(options);
}

/**
 * Checks all that needs no Temporal, and returns the function that restarts the execution. With `mayAsk`, a worker
 * speaks for a job that the configuration does not list.
 */
export async function prepareRestart(
  backend: Backend,
  executionId: string,
  options: RestartOptions,
  mayAsk = false,
): Promise<() => Promise<JobHandle>> {
  const checked = restartOptions(options);
  const { id, job: name, params, instanceId, dryRun } = await executionById(await backend.store(), executionId);
  if (dryRun)
    throw new RefusalError(`Execution ${id} is a dry run, so there is nothing to resume.`, 'state', String(id));
  const job = knownJob(backend.config, name);
  // Those of "towpath import" and "towpath export" are known only to their own command.
  if (!job && (!mayAsk || name.startsWith('towpath.'))) {
    throw new NotFoundError(
      `Execution ${id} is of job "${name}", which no loaded configuration lists. If "towpath import" or ` +
        '"towpath export" started it, run the same command again to resume. Otherwise name its configuration with --config.',
    );
  }
  // They are stored as the schema gave them. To parse them again would apply its transforms twice.
  const stored = fromJson(params) as Params;
  return async () => {
    const outline = job ?? (await askWorker(backend, name))[0];
    return handleOf(backend, await startExecution(backend, outline, stored, { ...checked, resumeOnly: instanceId }));
  };
}
