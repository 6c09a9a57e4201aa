import { createHash, timingSafeEqual } from 'node:crypto';
import { HttpError } from './responses.js';

/** Takes a name or an address, with or without the brackets that URLs put around IPv6. */
export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

function parsed(url: string): URL | undefined {
  return URL.canParse(url) ? new URL(url) : undefined;
}

/** Some frameworks put a host of their own in the request's URL, so the header comes first. */
function hostOf(request: Request): string {
  return (request.headers.get('host') ?? new URL(request.url).host).toLowerCase();
}

/** A page whose name was pointed at this machine is same-origin to its browser. Only the name gives it away. */
export function assertHost(request: Request, { token, authorize, allowedHosts }: Access): void {
  if (token !== undefined || authorize) return;
  const host = hostOf(request);
  const name = host.replace(/:\d+$/, '');
  if (isLoopback(name) || allowedHosts.includes(host) || allowedHosts.includes(name)) return;
  throw new HttpError(403, `Without a token, requests must be addressed to localhost, and this one is to "${host}".`);
}

/** Any page can make a browser send a POST, but cannot forge these headers. Other programs send neither. */
export function assertSameOrigin(request: Request, allowedHosts: string[]): void {
  const site = request.headers.get('sec-fetch-site');
  const origin = request.headers.get('origin');
  const isOwnSite = site === null || site === 'same-origin' || site === 'none';
  const isOwnOrigin = origin === null || [hostOf(request), ...allowedHosts].includes(parsed(origin)?.host ?? 'null:');
  if (!isOwnSite || !isOwnOrigin) throw new HttpError(403, 'A web page from another origin may not call this API.');
}

/** Digests have one length, so the time taken shows neither the secret's length nor how much of it was right. */
export function isSecret(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}

/** Who may call. With neither `token` nor `authorize`, whoever addresses it by a loopback name or an allowed one. */
export interface Access {
  token?: string | undefined;
  authorize?: ((request: Request) => boolean | Response | Promise<boolean | Response>) | undefined;
  allowedHosts: string[];
}

/** Returns if the caller is admitted, gives the application's own answer if that has one, and otherwise throws. */
export async function admit(request: Request, { token, authorize }: Access): Promise<Response | undefined> {
  const given = /^Bearer +(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
  if (token !== undefined && given !== undefined && isSecret(given, token)) return undefined;
  if (authorize) {
    const verdict: unknown = await authorize(request);
    if (verdict === true) return undefined;
    // A framework may bring a class of its own. Any other object is a mistake, and admits nobody.
    if (typeof (verdict as Response | undefined)?.arrayBuffer === 'function') return verdict as Response;
    if (token === undefined) throw new HttpError(403, 'The application has not authorized this request.');
  }
  if (token === undefined) return undefined;
  const message = given === undefined ? 'Send the header "Authorization: Bearer <token>".' : 'The token is wrong.';
  throw new HttpError(401, message, { 'www-authenticate': 'Bearer' });
}

export function assertWritable(request: Request, readOnly: boolean): void {
  if (readOnly && request.method === 'POST') throw new HttpError(403, 'This server is read-only.');
}
