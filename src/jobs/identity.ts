import { createHash } from 'node:crypto';
import { ConfigurationError } from './errors.js';
import { type Json, toJson } from './json.js';
import type { Params } from './params.js';
import { assertNoPassword } from './redact.js';

/** Which instance of a job a set of parameters means. */
export interface Identity {
  /** A hash of the identifying parameters. */
  key: string;
  identifying: Record<string, Json | undefined>;
  /** Readable, and the same for every run of this identity, so that Temporal lets only one go at a time. */
  workflowId: string;
}

export function sha256(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex');
}

const MAX_PARAMS_BYTES = 64 * 1024;

/** Parameters in the form in which they are stored and travel. */
export function storedParams(job: string, params: Params): Json {
  const stored = toJson(params, 'params');
  const text = JSON.stringify(stored);
  if (Buffer.byteLength(text) > MAX_PARAMS_BYTES) {
    throw new ConfigurationError(
      `The parameters of job "${job}" exceed 64 kB. Pass the name of a file or table instead.`,
    );
  }
  assertNoPassword(job, text);
  return stored;
}

export function identify(job: { name: string; nonIdentifying: readonly string[] }, params: Params): Identity {
  const entries = Object.entries(params)
    .filter(([key, value]) => value !== undefined && !job.nonIdentifying.includes(key))
    .sort(([a], [b]) => (a < b ? -1 : 1));
  const identifying = toJson(Object.fromEntries(entries), 'params') as Identity['identifying'];
  const key = sha256(identifying);
  if (entries.length === 0) return { key, identifying, workflowId: job.name };

  const shown = entries.map(([name, value]) => [name, show(value)]);
  const isFaithful = shown.flat().every((part) => /^[\w./@+:-]*$/.test(part));
  const text = shown.map((pair) => pair.join('=')).join(',');
  const label =
    isFaithful && text.length <= 120
      ? text
      : `${text.replace(/[^\w./@+:=,-]+/g, '_').slice(0, 100)}~${key.slice(0, 16)}`;
  return { key, identifying, workflowId: `${job.name}:${label}` };
}

/** A parameter as it would be typed on the command line. */
export function show(value: unknown): string {
  if (value instanceof Date) return value.toISOString().replace('T00:00:00.000Z', '');
  return typeof value === 'object' ? JSON.stringify(toJson(value, 'params')) : `${value as string}`;
}
