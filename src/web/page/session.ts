// The cookie for which a browser exchanges the token. It holds when it ends and a signature, never the token itself.
import { createHmac } from 'node:crypto';
import { isSecret } from '../guards.js';

const NAME = 'towpath_session';
const SECONDS = 12 * 3600;

const signed = (token: string, until: number): string =>
  `${until}.${createHmac('sha256', token).update(`${NAME} ${until}`).digest('base64url')}`;

export function hasSession(request: Request, token: string): boolean {
  const cookies = (request.headers.get('cookie') ?? '').matchAll(
    new RegExp(`(?:^|; *)${NAME}=((\\d{1,15})\\.[\\w-]+)`, 'g'),
  );
  return [...cookies].some(
    ([, value, until]) => Number(until) > Date.now() && isSecret(value!, signed(token, Number(until))),
  );
}

/** Without a token, it ends the session. */
export function sessionCookie(request: Request, path: string, token?: string): string {
  const isSecure = [request.url, request.headers.get('origin')].some((url) => url?.startsWith('https:'));
  const value = token === undefined ? '' : signed(token, Date.now() + SECONDS * 1000);
  return `${NAME}=${value}; Path=${path}; Max-Age=${value ? SECONDS : 0}; HttpOnly; SameSite=Lax${isSecure ? '; Secure' : ''}`;
}
