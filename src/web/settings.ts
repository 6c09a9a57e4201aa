import { aFunction, knownOptions, wholeNumber } from '../jobs/checks.js';
import { ConfigurationError } from '../jobs/errors.js';
import type { Access } from './guards.js';

/** The options of `createHandler`. */
export interface HandlerOptions {
  /** The path under which it is mounted, such as `/api/batch`. */
  basePath?: string;
  /** The bearer token that every route but health demands. Given as empty or undefined, it throws. */
  token?: string | undefined;
  /**
   * Your own check of every request but that for health. Only `true` admits it; a `Response`, such as a redirect to your
   * sign-in, is sent as it is. It must not read the body. With `token` as well, either admits.
   */
  authorize?: (request: Request) => boolean | Response | Promise<boolean | Response>;
  /** The names by which your application is reached, for when it has no token, or a proxy changes `Host`. */
  allowedHosts?: readonly string[];
  /** Also serves the page for people, at `<basePath>/ui`. */
  page?: boolean;
  /** Refuses all that would start, stop or change something, and the page does not offer it. */
  readOnly?: boolean;
  /** Default: 131,072. */
  maxBodyBytes?: number;
}

export type Settings = Access & Required<Pick<HandlerOptions, 'basePath' | 'page' | 'readOnly' | 'maxBodyBytes'>>;

export function settingsOf(options: HandlerOptions): Settings {
  knownOptions(
    options,
    ['basePath', 'token', 'authorize', 'allowedHosts', 'page', 'readOnly', 'maxBodyBytes'],
    'createHandler()',
  );
  const {
    basePath = '',
    token,
    authorize,
    allowedHosts = [],
    page = false,
    readOnly = false,
    maxBodyBytes = 128 * 1024,
  } = options;
  // An unset variable must not leave the door open.
  if ('token' in options && !(typeof token === 'string' && /^[\x21-\x7e]+$/.test(token)))
    throw new ConfigurationError(
      'The HTTP token is empty, or has spaces or other characters that a header cannot carry.',
    );
  if ('authorize' in options) aFunction(authorize, 'createHandler(): authorize');
  if (!/^(\/[\w.~-]+)*\/?$/.test(basePath))
    throw new ConfigurationError(`createHandler(): basePath is "${basePath}". Write it like /api/batch.`);
  if (typeof allowedHosts === 'string') throw new ConfigurationError('createHandler(): allowedHosts must be a list.');
  if (typeof page !== 'boolean' || typeof readOnly !== 'boolean')
    throw new ConfigurationError('createHandler(): page and readOnly must be true or false.');
  return {
    ...{ token, authorize, page, readOnly, basePath: basePath.replace(/\/$/, '') },
    allowedHosts: allowedHosts.map((host) => host.toLowerCase()),
    maxBodyBytes: wholeNumber(maxBodyBytes, 'maxBodyBytes', 1),
  };
}
