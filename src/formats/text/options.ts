import { ConfigurationError } from '../../jobs/errors.js';
import { asText, isPlainObject } from '../../jobs/json.js';
import { didYouMean } from '../../jobs/suggest.js';
import { canonicalEncoding, isReadableEncoding } from './codecs.js';

/** A test of an option's value, and what it must be. */
export type Rule = [accepts: (value: unknown) => boolean, expected: string];

export const SHARED_RULES: Record<string, Rule> = {
  map: [(value: unknown): boolean => typeof value === 'function', 'a function'],
  schema: [(value: unknown): boolean => '~standard' in Object(value), 'a Standard Schema, such as one of Zod'],
  encoding: [
    (value: unknown): boolean => typeof value === 'string' && isReadableEncoding(canonicalEncoding(value)),
    'an encoding that iconv-lite knows, such as utf-8, windows-1250 or shift_jis',
  ],
};

/** Refuses an unknown option, and a value that breaks its rule. */
export function checkOptions(owner: string, options: unknown, rules: Record<string, Rule>): void {
  if (!isPlainObject(options)) throw new ConfigurationError(`${owner} takes its options as an object.`);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      throw new ConfigurationError(`${owner} has no option "${name}".${didYouMean(name, Object.keys(rules))}`);
    }
    const [accepts, expected] = rules[name]!;
    if (value !== undefined && !accepts(value)) {
      throw new ConfigurationError(
        `${owner}: \`${name}\` is ${asText([value]).slice(1, -1)}, but must be ${expected}.`,
      );
    }
  }
  if (options.map && options.schema) throw new ConfigurationError(`${owner} takes \`map\` or \`schema\`, not both.`);
}

/** A path, a pattern or a list of them, as a list. */
export function checkPaths(owner: string, paths: string | readonly string[]): string[] {
  const list: unknown[] = [paths].flat();
  if (list.length > 0 && list.every((path) => typeof path === 'string' && path !== '')) return list as string[];
  throw new ConfigurationError(`${owner} needs a path, a pattern or a list of them, but got ${asText([paths])}.`);
}
