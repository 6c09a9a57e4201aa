import { knownOptions, wholeNumber } from '../jobs/checks.js';
import { ConfigurationError } from '../jobs/errors.js';
import type { Client } from '../client/client.js';
import { assertHost, assertSameOrigin, assertToken } from './guards.js';
import { readBody, readQuery } from './input.js';
import { errorResponse, HttpError } from './responses.js';
import { ROUTES } from './routes.js';

/** The options of `createHandler`. */
export interface HandlerOptions {
  /** The path under which it is mounted, such as `/api/batch`. */
  basePath?: string;
  /** The bearer token that every route but health demands. Given as empty or undefined, it throws. */
  token?: string | undefined;
  /** The names by which your application is reached, for when it has no token, or a proxy changes `Host`. */
  allowedHosts?: readonly string[];
  /** Default: 131,072. */
  maxBodyBytes?: number;
}

function settingsOf(options: HandlerOptions): { basePath: string; allowedHosts: string[]; maxBodyBytes: number } {
  knownOptions(options, ['basePath', 'token', 'allowedHosts', 'maxBodyBytes'], 'createHandler()');
  const { basePath = '', token, allowedHosts = [], maxBodyBytes = 128 * 1024 } = options;
  // An unset variable must not leave the door open.
  if ('token' in options && !(typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)))
    throw new ConfigurationError(
      'The HTTP token is empty, or has spaces or other characters that a header cannot carry.',
    );
  if (!/^(\/[\w.~-]+)*\/?$/.test(basePath))
    throw new ConfigurationError(`createHandler(): basePath is "${basePath}". Write it like /api/batch.`);
  if (typeof allowedHosts === 'string') throw new ConfigurationError('createHandler(): allowedHosts must be a list.');
  return {
    basePath: basePath.replace(/\/$/, ''),
    allowedHosts: allowedHosts.map((host) => host.toLowerCase()),
    maxBodyBytes: wholeNumber(maxBodyBytes, 'maxBodyBytes', 1),
  };
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new HttpError(400, `"${segment}" is not properly percent-encoded.`);
  }
}

/**
 * Serves the client's configured jobs over HTTP, as docs/http.md describes. The handler never rejects, and runs no
 * worker. It cannot see who is calling: wherever others can reach it, give it a token or put your own check before it.
 */
export function createHandler(client: Client, options: HandlerOptions = {}): (request: Request) => Promise<Response> {
  const { basePath, allowedHosts, maxBodyBytes } = settingsOf(options);
  const { token } = options;
  const backend = client.backend();

  async function handle(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const path = url.pathname.startsWith(`${basePath}/`) ? url.pathname.slice(basePath.length) : '';
    const route = ROUTES.find((route) => route.path.test(path));
    assertSameOrigin(request, allowedHosts);
    if (token === undefined) assertHost(request, allowedHosts);
    else if (!route?.isOpen) assertToken(request, token);

    if (!route) throw new HttpError(404, `There is nothing at ${url.pathname}. GET ${basePath}/jobs lists the jobs.`);
    const methods = route.method === 'GET' ? ['GET', 'HEAD'] : [route.method];
    if (!methods.includes(request.method))
      throw new HttpError(405, `${url.pathname} takes ${route.method}.`, { allow: methods.join(', ') });
    return route.answer({
      client,
      backend,
      basePath,
      subject: decoded(route.path.exec(path)?.[1] ?? ''),
      query: await readQuery(url, route.query ?? []),
      body: route.body ? await readBody(request, route.body, maxBodyBytes) : {},
    });
  }

  return (request) => handle(request).catch((error: unknown) => errorResponse(backend, error));
}
