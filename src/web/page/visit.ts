import type { HtmlEscapedString } from 'hono/utils/html';
import type { Call } from '../call.js';
import { PRIVATE } from '../responses.js';

export type Html = HtmlEscapedString | Promise<HtmlEscapedString>;
/** What a template takes. Text is escaped, and `false` and `undefined` leave nothing. */
export type Content = Html | string | number | false | undefined | Content[];

/** One request for the page. */
export interface Visit extends Call {
  /** The page's own path. */
  root: string;
  /** The fields of a POST. */
  form: URLSearchParams;
  isTemporalUp: boolean;
  canSignOut: boolean;
}

export interface Screen {
  title: string;
  section?: 'jobs' | 'runs';
  body: Html;
  /** How many seconds apart it is fetched again while it is looked at. */
  refresh?: number | undefined;
  status?: number;
}

export const PAGE_HEADERS = {
  ...PRIVATE,
  'content-security-policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  // With no-referrer, a browser would send our own forms with the origin null.
  'referrer-policy': 'same-origin',
};

/** A path within the page. Empty values of the query are left out. */
export function link(
  { root }: Pick<Visit, 'root'>,
  parts: string[],
  query: Record<string, string | undefined> = {},
): string {
  const search = new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]));
  return [root, ...parts.map(encodeURIComponent)].join('/') + (search.size > 0 ? `?${String(search)}` : '');
}

export function redirect(location: string, headers: Record<string, string> = {}): Response {
  return new Response(null, { status: 303, headers: { ...PAGE_HEADERS, location, ...headers } });
}
