import type { Backend } from '../client/backend.js';
import type { Client } from '../client/client.js';
import { configuredExecution, type Inquiry } from '../client/look-up.js';
import { knownJob } from '../jobs/config.js';
import type { JobDefinition } from '../jobs/job.js';
import { HttpError } from './responses.js';

/** What a route is given. */
export interface Call {
  client: Client;
  backend: Backend;
  basePath: string;
  readOnly: boolean;
  /** What stands in the path for each `{name}` of the route's. */
  names: Record<string, string>;
  query: Record<string, string | undefined>;
}

export interface Addressed {
  method: 'GET' | 'POST';
  /** Such as `/jobs/{job}/run`. */
  path: string;
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, `"${segment}" is not properly percent-encoded.`);
  }
}

const isName = (part: string): boolean => part.startsWith('{');

export function routesAt<Route extends Addressed>(routes: readonly Route[], path: string): Route[] {
  const given = path.split('/');
  return routes.filter((route) => {
    const parts = route.path.split('/');
    return (
      parts.length === given.length && parts.every((part, at) => (isName(part) ? given[at] !== '' : part === given[at]))
    );
  });
}

/** Of the routes at a path, the one for the request's method, with the names in the path. */
export function choose<Route extends Addressed>(
  routes: Route[],
  path: string,
  { method, url }: Request,
): [Route, Call['names']] {
  const route = routes.find((each) => each.method === (method === 'HEAD' ? 'GET' : method));
  if (!route) {
    const methods = routes.map((each) => each.method);
    const allow = methods.join(', ').replace('GET', 'GET, HEAD');
    throw new HttpError(405, `${new URL(url).pathname} takes ${methods.join(' or ')}.`, { allow });
  }
  const given = path.split('/');
  const names = route.path
    .split('/')
    .flatMap((part, at) => (isName(part) ? [[part.slice(1, -1), decoded(given[at]!)] as const] : []));
  return [route, Object.fromEntries(names)];
}

/** A store may hold other applications' jobs. Their executions look like ones that do not exist. */
export async function ownExecution({ backend, names: { id = '' } }: Call): Promise<Inquiry> {
  const found = await configuredExecution(backend, id);
  if (found) return found;
  throw new HttpError(404, `There is no execution "${id}" of a job that this server runs.`);
}

export function ownJob({ backend }: Call, name = ''): JobDefinition {
  const job = knownJob(backend.config, name);
  if (job) return job;
  throw new HttpError(404, `There is no job "${name}" on this server.`);
}
