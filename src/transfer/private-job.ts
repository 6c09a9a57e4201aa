// Imports and exports are jobs that no configuration lists, and that only the process which starts them works on.
import { hostname } from 'node:os';
import type { Backend } from '../client/backend.js';
import type { JobHandle } from '../client/handle.js';
import type { Config } from '../jobs/config.js';
import { sha256 } from '../jobs/identity.js';
import type { AnyJob } from '../jobs/job.js';
import { toJson } from '../jobs/json.js';
import { canonicalPath } from '../places/resolve-path.js';

/** An import or export that has been checked as far as can be without a server. */
export interface Transfer {
  taskQueue: (configured: string) => string;
  /** The job that a worker must host, and what starts or resumes it. */
  on(backend: Backend): { job: AnyJob; start: () => Promise<JobHandle> };
}

/** Gives a job a name that `defineJob` refuses, so that no job of a user's can share its history. */
export function reserved({ definition }: AnyJob): AnyJob {
  const name = `towpath.${definition.name}`;
  return { name, definition: { ...definition, name } };
}

/** A queue that only the same call on this machine polls. */
export function privateQueue(
  verb: string,
  file: string,
  table: string,
  dryRun: boolean | undefined,
): Transfer['taskQueue'] {
  const suffix = sha256(hostname(), process.getuid?.(), canonicalPath(file), table, !!dryRun).slice(0, 16);
  return (configured) => `${configured}.${verb}.${suffix}`;
}

/** A configuration's servers and settings, without the user's code. */
export function settingsOnly(config: Config): Config {
  return { ...config, jobs: [], services: undefined, listeners: undefined, drizzle: undefined };
}

/** The backend from which to make a worker for this job alone. */
export function hosting<B extends Backend>(backend: B, job: AnyJob): B {
  return { ...backend, config: { ...backend.config, jobs: [job] } };
}

/**
 * Has `find` look only once at each request, so that the worker need not repeat what its own process has just done.
 * There may be several: it also finishes what a killed process left on its queue.
 */
export function oncePerRequest<Request extends object, Found>(
  find: (request: Request) => Promise<Found>,
  keyOf: (request: Request) => unknown[],
): (request: Request) => Promise<Found> {
  const known = new Map<string, Found>();
  return async (request) => {
    const key = JSON.stringify(toJson(keyOf(request), 'options'));
    if (!known.has(key)) known.set(key, await find(request));
    return known.get(key)!;
  };
}
