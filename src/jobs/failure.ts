import { causeChain } from './errors.js';
import { asText } from './json.js';
import { redact } from './redact.js';
import type { Failure } from './result.js';

const MAX_MESSAGE = 2000;

/** Postgres refuses NUL in text, and half a surrogate pair in JSON, so storing them as they are would fail. */
export function storable(text: string): string {
  return text.replaceAll('\0', '␀').replace(/\p{Surrogate}/gu, '\ufffd');
}

export function capped(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** Drizzle's wrapper says nothing of the cause, and lists every parameter of the statement. */
function isQueryWrapper(error: unknown): boolean {
  return error instanceof Error && 'query' in error && 'params' in error && error.cause !== undefined;
}

function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return asText(error);
  // Node reports a refused connection to a name with several addresses in this way, with no message.
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join('; ');
  // A database's error may keep the row or key at fault apart from its message.
  const detail = 'severity' in error && 'code' in error ? (error as { detail?: string }).detail : undefined;
  // Code may have put anything there.
  return detail ? `${error.message}. ${detail}` : asText(error.message ?? '');
}

function withCause(text: string, cause: string): string {
  if (text === '' || text.includes(cause)) return text || cause;
  return text.endsWith('.') ? `${text} (${cause})` : `${text}: ${cause}`;
}

function typeOf(error: unknown): string {
  if (!(error instanceof Error)) return 'Error';
  // Few subclasses set `name`, and pg sets it to "error".
  return /^error$/i.test(error.name) ? error.constructor.name || 'Error' : error.name;
}

/** An error as it may be stored, logged and put in a history: with its causes, short, and without passwords. */
export function toFailure(error: unknown): Failure {
  const chain = causeChain(error).filter((link) => !isQueryWrapper(link));
  const message = chain.map(messageOf).reduce(withCause, '');
  const type = storable(capped(asText(typeOf(chain[0])), 200));
  return { type, message: storable(capped(redact(message), MAX_MESSAGE)) || type };
}

/** The frames alone: the message that leads a stack has not been made safe. */
export function stackOf(error: unknown): string | undefined {
  const frames = error instanceof Error ? error.stack?.split('\n').filter((line) => /^ {4}at /.test(line)) : undefined;
  return frames && storable(capped(redact(frames.join('\n')), 4000));
}
