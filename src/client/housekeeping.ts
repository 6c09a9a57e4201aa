import { knownOptions } from '../jobs/checks.js';
import { toMilliseconds } from '../jobs/duration.js';
import { RefusalError } from '../jobs/errors.js';
import { abandonInstances } from '../store/abandon.js';
import { executionById } from '../store/executions.js';
import { type Forgotten, forgetJob, purgeHistory } from '../store/forget.js';
import { latestOfInstance } from '../store/history.js';
import type { Backend } from './backend.js';
import { confirm, confirmAll } from './confirm.js';
import { assertKnownJob } from './listings.js';
import type { PurgeOptions } from './operator-options.js';
import type { Deleted } from './views.js';

export async function abandon(backend: Backend, executionId: string): Promise<void> {
  const store = await backend.store();
  const execution = await executionById(store, executionId);
  const id = String(execution.id);
  if (execution.dryRun) throw new RefusalError(`Execution ${id} is a dry run, which never resumes.`, 'state', id);
  await confirm(backend, (await latestOfInstance(store, execution.instanceId)) ?? execution);
  await abandonInstances(store, [execution]);
  const latest = await latestOfInstance(store, execution.instanceId);
  if (latest?.status !== 'completed') return;
  throw new RefusalError(
    `That instance has completed, as execution ${latest.id}, so there is nothing to abandon. Pass --again to run it once more.`,
    'completed',
    String(latest.id),
  );
}

export async function assertResettable(backend: Backend, job: string): Promise<void> {
  await assertKnownJob(backend, job);
  const [id] = (await confirmAll(backend, job)).keys();
  if (id === undefined) return;
  throw new RefusalError(
    `Job "${job}" is running, as execution ${id}. Wait for it, or end it with "towpath stop ${id}".`,
    'running',
    String(id),
  );
}

export async function reset(backend: Backend, job: string): Promise<Deleted> {
  await assertResettable(backend, job);
  const { instances, executions } = await forgetJob(await backend.store(), job);
  return { instances, executions };
}

export async function purge(backend: Backend, options: PurgeOptions): Promise<Forgotten> {
  knownOptions(options, ['olderThan', 'job'], 'purge()');
  const age = toMilliseconds(options.olderThan, 'The age to purge');
  if (options.job !== undefined) await assertKnownJob(backend, options.job);
  return purgeHistory(await backend.store(), age, options.job);
}
