import { createRequire } from 'node:module';
import { Command } from 'commander';
import { devCommand } from './commands/dev.js';
import { runCommand } from './commands/run.js';
import { scheduleCommand } from './commands/schedule.js';
import { workerCommand } from './commands/worker.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** Each adds its command, in the order of `--help`. None may import the worker statically. */
const COMMANDS = [
  runCommand, //
  workerCommand,
  devCommand,
  scheduleCommand,
];

export function createProgram(): Command {
  const program = new Command('towpath')
    .description('Batch jobs on Temporal and Postgres: every record accounted for, exactly once.')
    .version(version)
    .exitOverride();
  for (const add of COMMANDS) add(program);
  return program;
}
