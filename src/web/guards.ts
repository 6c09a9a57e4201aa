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
export function assertHost(request: Request, allowedHosts: string[]): void {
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

/** Digests have one length, so the time taken shows neither the token's length nor how much of it was right. */
export function assertToken(request: Request, token: string): void {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^Bearer +(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1];
  if (given !== undefined && timingSafeEqual(digest(given), digest(token))) return;
  const message = given === undefined ? 'Send the header "Authorization: Bearer <token>".' : 'The token is wrong.';
  throw new HttpError(401, message, { 'www-authenticate': 'Bearer' });
}
