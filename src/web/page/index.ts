import type { Client } from '../../client/client.js';
import { choose, routesAt } from '../call.js';
import { admit, assertHost, assertSameOrigin, assertWritable, isSecret } from '../guards.js';
import { healthOf } from '../health.js';
import { readCapped } from '../input.js';
import { HttpError, problemFrom } from '../responses.js';
import type { Settings } from '../settings.js';
import { ASSETS } from './assets/index.js';
import { SCREENS } from './screens.js';
import { hasSession, sessionCookie } from './session.js';
import { respond } from './views/layout.js';
import { problemScreen, signInScreen } from './views/messages.js';
import { PAGE_HEADERS, redirect, type Visit } from './visit.js';

const HEALTH_MS = 2000;

/** A link from a mail or a chat may lead here. Nothing is changed by a GET, and the other site sees none of it. */
function isFollowedLink({ method, headers }: Request): boolean {
  return (
    method === 'GET' && headers.get('sec-fetch-mode') === 'navigate' && headers.get('sec-fetch-dest') === 'document'
  );
}

/** Answers for `path`, which follows the base path. Never rejects. */
export function createPage(client: Client, settings: Settings): (request: Request, path: string) => Promise<Response> {
  const { basePath, readOnly, token } = settings;
  const [backend, root] = [client.backend(), `${basePath}/ui`];
  let health: { found: ReturnType<typeof healthOf>; until: number } | undefined;

  function recentHealth(): ReturnType<typeof healthOf> {
    if (health && health.until > Date.now()) return health.found;
    const own = (health = { found: healthOf(backend), until: Infinity });
    return own.found.finally(() => (own.until = Date.now() + HEALTH_MS));
  }

  function signIn(request: Request, visit: Visit): Response | Promise<Response> {
    const wanted = visit.form.get('next') ?? '';
    const next = wanted.startsWith(`${root}/`) && /^[!-~]+$/.test(wanted) ? wanted : root;
    if (!isSecret(visit.form.get('token')?.trim() ?? '', token!))
      return respond(visit, signInScreen(visit, next, 'The token is wrong.'));
    return redirect(next, { 'set-cookie': sessionCookie(request, root, token) });
  }

  async function answer(request: Request, path: string, visit: Visit): Promise<Response> {
    if (!isFollowedLink(request)) assertSameOrigin(request, settings.allowedHosts);
    assertHost(request, settings);
    if (['', '/', '/ui/'].includes(path)) return redirect(root);
    const asset = ASSETS.get(path);
    if (asset)
      return new Response(asset.text, {
        headers: { ...PAGE_HEADERS, 'content-type': asset.type, 'cache-control': 'max-age=86400' },
      });

    const readForm = async (): Promise<void> =>
      void (visit.form = new URLSearchParams(String(await readCapped(request, settings.maxBodyBytes))));
    if (token !== undefined && request.method === 'POST') {
      if (path === '/ui/sign-in') return readForm().then(() => signIn(request, visit));
      if (path === '/ui/sign-out') return redirect(root, { 'set-cookie': sessionCookie(request, root) });
    }
    visit.canSignOut = token !== undefined && hasSession(request, token);
    const refusal = visit.canSignOut ? undefined : await admit(request, settings);
    if (refusal) return refusal;

    const screens = routesAt(SCREENS, path.slice('/ui'.length));
    if (screens.length === 0) throw new HttpError(404, 'There is no such page.');
    const [screen, names] = choose(screens, path.slice('/ui'.length), request);
    assertWritable(request, readOnly);
    if (request.method === 'POST') await readForm();
    const { postgres, temporal } = await recentHealth();
    if (postgres !== 'ok')
      throw new HttpError(503, "The database does not answer, so no run can be shown. The server's log says why.");
    Object.assign(visit, { names, isTemporalUp: temporal === 'ok' });
    if (request.method === 'POST' && !visit.isTemporalUp)
      throw new HttpError(503, 'Temporal does not answer, so nothing was changed.');
    const shown = await screen.answer(visit);
    return shown instanceof Response ? shown : respond(visit, shown);
  }

  return async (request, path) => {
    const { pathname, search, searchParams } = new URL(request.url);
    const query = Object.fromEntries([...searchParams].filter(([, value]) => value !== ''));
    const visit: Visit = {
      client,
      backend,
      basePath,
      root,
      readOnly,
      query,
      names: {},
      form: new URLSearchParams(),
      isTemporalUp: true,
      canSignOut: false,
    };
    try {
      return await answer(request, path, visit);
    } catch (error) {
      const problem = problemFrom(backend, error);
      const isGet = request.method !== 'POST';
      const screen =
        problem.status === 401
          ? signInScreen(visit, isGet ? pathname + search : root)
          : problemScreen(visit, problem, isGet);
      return respond(visit, screen, problem.headers);
    }
  };
}
