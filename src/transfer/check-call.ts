import { checkOptions, type Rule } from '../formats/text/options.js';
import { ConfigurationError } from '../jobs/errors.js';
import { executionOptions, type StartOptions } from '../jobs/run-options.js';
import type { TransferOptions } from './options.js';
import { canonicalPath } from '../places/resolve-path.js';
import { asWrongCall, type Reword } from './reword-messages.js';

export const FLAG: Rule = [(value: unknown): boolean => typeof value === 'boolean', 'true or false'];
/** For an option that is checked by whatever it is passed on to. */
export const PASSED_ON: Rule = [(): boolean => true, ''];

export function oneOf(values: string[]): Rule {
  return [(value) => values.includes(value as string), values.map((value) => `'${value}'`).join(' or ')];
}

const SHARED: Record<keyof TransferOptions, Rule> = {
  table: PASSED_ON,
  config: PASSED_ON,
  signal: [(value) => value instanceof AbortSignal, 'an AbortSignal'],
  onProgress: [(value) => typeof value === 'function', 'a function'],
  again: FLAG,
  fromStart: FLAG,
  dryRun: FLAG,
  maxSkips: PASSED_ON,
  chunkSize: PASSED_ON,
  limit: PASSED_ON,
};

/** Refuses a wrong call before any server is started. Gives those of its options that are for starting the job. */
export function checkCall(
  who: string,
  file: string,
  options: TransferOptions,
  own: Record<string, Rule>,
): StartOptions {
  if (typeof file !== 'string' || typeof options?.table !== 'string') {
    throw new ConfigurationError(
      `${who} takes a path and a table's name, as in ${who}('prices.csv', { table: 'prices' }).`,
    );
  }
  checkOptions(who, options, { ...SHARED, ...own });
  const { again, fromStart, maxSkips, chunkSize, dryRun, limit } = options;
  return executionOptions({ again, fromStart, maxSkips, chunkSize, dryRun, limit });
}

/** The path as it is stored. */
export function checkedPath(file: string, reword: Reword): string {
  try {
    return canonicalPath(file);
  } catch (error) {
    return asWrongCall(reword)(error);
  }
}
