import type { Client } from '../client/client.js';
import { choose, routesAt } from './call.js';
import { admit, assertHost, assertSameOrigin, assertWritable } from './guards.js';
import { readBody, readQuery } from './input.js';
import { fieldsOf } from './openapi/index.js';
import { errorResponse, HttpError, json } from './responses.js';
import { ROUTES } from './routes.js';
import { type HandlerOptions, settingsOf } from './settings.js';

export type { HandlerOptions };

/**
 * Serves the client's configured jobs over HTTP, as docs/http.md describes, and with `page` to people too. The handler
 * never rejects, and runs no worker. Wherever others can reach it, give it a `token` or an `authorize`.
 */
export function createHandler(client: Client, options: HandlerOptions = {}): (request: Request) => Promise<Response> {
  const settings = settingsOf(options);
  const { basePath, readOnly } = settings;
  const backend = client.backend();
  let page: Promise<(request: Request, path: string) => Promise<Response>> | undefined;

  async function handle(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const path = `${url.pathname}/`.startsWith(`${basePath}/`) ? url.pathname.slice(basePath.length) : undefined;
    if (settings.page && path !== undefined && /^(\/?$|\/ui(\/|$))/.test(path)) {
      page ??= import('./page/index.js').then(({ createPage }) => createPage(client, settings));
      return (await page)(request, path);
    }
    const routes = routesAt(ROUTES, path ?? '');
    assertSameOrigin(request, settings.allowedHosts);
    assertHost(request, settings);
    const refusal = routes[0]?.isOpen ? undefined : await admit(request, settings);
    if (refusal) return refusal;

    if (routes.length === 0)
      throw new HttpError(404, `There is nothing at ${url.pathname}. GET ${basePath}/jobs lists the jobs.`);
    const [route, names] = choose(routes, path!, request);
    assertWritable(request, readOnly);
    const call = { client, backend, basePath, readOnly, names, query: await readQuery(url, route.query ?? []) };
    const answer = await route.answer(
      call,
      route.body ? await readBody(request, fieldsOf(route.body), settings.maxBodyBytes) : {},
    );
    return answer instanceof Response ? answer : json(answer);
  }

  return (request) => handle(request).catch((error: unknown) => errorResponse(backend, error));
}
