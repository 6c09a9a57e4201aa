import { ConfigurationError } from './errors.js';
import { didYouMean } from './suggest.js';

export function wholeNumber(value: unknown, what: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`;
  throw new ConfigurationError(`${what} is ${String(value)}, but must be a whole number ${range}.`);
}

/** Configuration files are run without a type check, so a mistyped option would otherwise do nothing, in silence. */
export function knownOptions(options: unknown, valid: readonly string[], what: string): void {
  if (typeof options !== 'object' || options === null) {
    throw new ConfigurationError(`${what} takes an object with any of: ${valid.join(', ')}.`);
  }
  const unknown = Object.keys(options).find((key) => !valid.includes(key));
  if (unknown !== undefined) {
    throw new ConfigurationError(`${what} has no option "${unknown}".${didYouMean(unknown, valid)}`);
  }
}

export function aFunction<T>(value: T, what: string): T {
  if (typeof value !== 'function') throw new ConfigurationError(`${what} takes a function.`);
  return value;
}

/** Names become workflow types, workflow ids and path segments. */
export function aName(name: unknown, what: string): string {
  if (typeof name === 'string' && /^[\p{L}\p{N}_][\p{L}\p{N}_. -]{0,99}$/u.test(name)) return name;
  throw new ConfigurationError(
    `${JSON.stringify(name)} cannot name ${what}. Use up to 100 letters, digits, spaces, dots, hyphens and underscores.`,
  );
}
