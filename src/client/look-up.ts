// What the HTTP routes need of the store, beyond the public client.
import { knownJob } from '../jobs/config.js';
import { NotFoundError } from '../jobs/errors.js';
import { executionById } from '../store/executions.js';
import { rejectPage } from '../store/rejects.js';
import type { Backend } from './backend.js';

export { REJECT_CURSOR } from '../store/rejects.js';

/** The id of an execution, if it exists and the configuration knows its job. `id` may be anything that a user typed. */
export async function configuredExecution(backend: Backend, id: string): Promise<string | undefined> {
  const execution = await executionById(await backend.store(), id).catch((error: Error) =>
    error instanceof NotFoundError ? undefined : Promise.reject(error),
  );
  return execution && knownJob(backend.config, execution.job) ? String(execution.id) : undefined;
}

export async function pageOfRejects(
  backend: Backend,
  id: string,
  page: Parameters<typeof rejectPage>[2],
): ReturnType<typeof rejectPage> {
  const store = await backend.store();
  return rejectPage(store, await executionById(store, id), page);
}
