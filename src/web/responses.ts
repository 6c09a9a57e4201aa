import { ConfigurationError, NotFoundError, RefusalError } from '../jobs/errors.js';
import { stackOf } from '../jobs/failure.js';
import { redact } from '../jobs/redact.js';
import type { Backend } from '../client/backend.js';

const CODES = {
  400: 'bad-request',
  401: 'unauthorized',
  403: 'forbidden',
  404: 'not-found',
  405: 'method-not-allowed',
  413: 'too-large',
  500: 'internal',
  503: 'unavailable',
} as const;

/** An answer whose message is meant for the caller. */
export class HttpError extends Error {
  constructor(
    readonly status: keyof typeof CODES,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

export const PRIVATE = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

export function json(body: unknown, status = 200, headers: Record<string, string> = {}): Response {
  return Response.json(body, {
    status,
    headers: { ...PRIVATE, ...headers },
  });
}

/** A `ConfigurationError` is the caller's fault only when it comes from checking what the caller sent. */
export async function checked<T>(check: () => T | Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    throw error instanceof ConfigurationError ? new HttpError(400, error.message) : error;
  }
}

/** What the caller may know of an error. */
export interface Problem {
  status: number;
  error: { code: string; message: string; executionId?: string | undefined };
  headers?: Record<string, string>;
}

export function problemFrom(backend: Backend, error: unknown): Problem {
  if (error instanceof HttpError)
    return {
      status: error.status,
      error: { code: CODES[error.status], message: redact(error.message) },
      headers: error.headers,
    };
  if (error instanceof RefusalError)
    return { status: 409, error: { code: error.reason, message: error.message, executionId: error.executionId } };
  if (error instanceof NotFoundError) return problemFrom(backend, new HttpError(404, error.message));
  if (backend.closed.aborted)
    return problemFrom(backend, new HttpError(503, 'The server is shutting down. Jobs that were started go on.'));

  // Anything else may name hosts, tables or files, so it goes to the log alone.
  backend.log.error('An HTTP request failed', { event: 'http-failed', error, stack: stackOf(error) });
  return problemFrom(
    backend,
    error instanceof ConfigurationError
      ? new HttpError(503, "The database or Temporal cannot be used. The server's log says why.")
      : new HttpError(500, "The request failed. The server's log says why."),
  );
}

export function errorResponse(backend: Backend, thrown: unknown): Response {
  const { status, error, headers } = problemFrom(backend, thrown);
  return json({ error }, status, headers);
}
