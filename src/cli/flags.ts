import { type Command, InvalidArgumentError, Option } from 'commander';
import { ConfigurationError } from '../jobs/errors.js';
import type { StartOptions } from '../jobs/run-options.js';

export interface CommonFlags {
  config?: string;
  json?: boolean;
  ephemeral?: boolean;
}

export const configFlag = (): Option =>
  new Option('-c, --config <file>', 'the configuration (default: towpath.config.ts or .js)');
export const jsonFlag = (): Option => new Option('--json', 'print JSON on standard output, and nothing else');
export const ephemeralFlag = (): Option => new Option('--ephemeral', 'use throwaway local servers, and keep nothing');

export function wholeNumberFlag(flags: string, description: string, least: number): Option {
  return new Option(flags, description).argParser((text) => {
    if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number of ${least} or more.`);
  });
}

/** The flags that become `StartOptions`. */
export function withStartFlags(command: Command): Command {
  return command
    .option('--again', 'run though an instance with these parameters has completed')
    .option('--from-start', 'abandon a failed or stopped instance and begin anew')
    .addOption(wholeNumberFlag('--max-skips <n>', 'how many bad records each step may skip', 0))
    .addOption(wholeNumberFlag('--chunk-size <n>', 'how many records to read in each transaction', 1))
    .option('--dry-run', 'read, process and write, then roll back')
    .addOption(wholeNumberFlag('--limit <n>', 'stop, resumable, after this many records', 1));
}

export function startOptionsOf({ again, fromStart, maxSkips, chunkSize, dryRun, limit }: StartOptions): StartOptions {
  return { again, fromStart, maxSkips, chunkSize, dryRun, limit };
}

/** `name=value` arguments. The values stay text: the job's schema says what they mean. */
export function parsePairs(pairs: string[]): Record<string, string> {
  const params = new Map<string, string>();
  for (const pair of pairs) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined || value === undefined)
      throw new ConfigurationError(`"${pair}" is not a parameter. Write it as name=value.`);
    if (params.has(name)) throw new ConfigurationError(`The parameter "${name}" is given twice.`);
    params.set(name, value);
  }
  return Object.fromEntries(params);
}
