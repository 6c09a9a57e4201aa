import { ConfigurationError } from './errors.js';

/** What survives `JSON.stringify` unchanged. */
export type Json = string | number | boolean | null | Json[] | { [key: string]: Json | undefined };

const TAG = '$towpath';

/** Turns a parameter, cursor or result into JSON from which `fromJson` gets it back, dates and bigints included. */
export function toJson(value: unknown, what: string): Json {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  if (typeof value === 'bigint') return { [TAG]: 'bigint', value: value.toString() };
  if (value instanceof Date && !Number.isNaN(value.getTime())) return { [TAG]: 'date', value: value.toISOString() };
  if (Array.isArray(value)) return Array.from(value, (item, index) => toJson(item ?? null, `${what}[${index}]`));
  if (isPlainObject(value) && !(TAG in value)) {
    // Sorted, so that equal values give equal text.
    const keys = Object.keys(value).sort();
    return Object.fromEntries(
      keys.filter((key) => value[key] !== undefined).map((key) => [key, toJson(value[key], `${what}.${key}`)]),
    );
  }
  const found =
    typeof value === 'object' ? `a ${value.constructor?.name}` : typeof value === 'number' ? value : typeof value;
  throw new ConfigurationError(
    `${what} is ${found}, which cannot be stored. Use text, numbers, booleans, dates, bigints, arrays or plain objects.`,
  );
}

/** The reverse of `toJson`. */
export function fromJson(json: Json | undefined): unknown {
  if (json === null || typeof json !== 'object') return json;
  if (Array.isArray(json)) return json.map(fromJson);
  if (json[TAG] === 'bigint') return BigInt(json.value as string);
  if (json[TAG] === 'date') return new Date(json.value as string);
  return Object.fromEntries(Object.entries(json).map(([key, value]) => [key, fromJson(value)]));
}

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Any item as text for the audit trail. Never throws: auditing a bad record must not fail in its turn. */
export function asText(item: unknown): string {
  if (typeof item === 'string') return item;
  try {
    return (
      JSON.stringify(item, (_, value: unknown) => (typeof value === 'bigint' ? value.toString() : value)) ??
      String(item)
    );
  } catch {
    return Object.prototype.toString.call(item);
  }
}
