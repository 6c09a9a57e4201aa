import { RecordError } from '../../jobs/errors.js';
import type { Speech, Value } from '../generic/link.js';

export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** A parameter as SQLite takes it. */
export function bindable(value: unknown): Value {
  if (typeof value === 'boolean') return Number(value);
  if (Number.isNaN(value)) throw new RecordError('SQLite would store NaN as NULL.');
  if (value === undefined) return null;
  if (value === null || value instanceof Uint8Array || /^(string|number|bigint)$/.test(typeof value))
    return value as Value;
  throw new TypeError(`SQLite takes text, numbers and bytes, and was given this ${typeof value}.`);
}

/** By name, since a statement's parts may be written in another order than they stand in. */
export const SPEECH: Speech = { quote, bind: (value, values) => `:p${values.push(bindable(value)) - 1}` };

export const byName = (values: Value[] = []): Record<string, Value> =>
  Object.fromEntries(values.map((value, at) => [`p${at}`, value]));
