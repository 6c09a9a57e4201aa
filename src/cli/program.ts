import { createRequire } from 'node:module';
import { Command } from 'commander';
import { devCommand } from './commands/dev.js';
import { exportCommand } from './commands/export.js';
import { importCommand } from './commands/import.js';
import { rejectsCommand } from './commands/rejects.js';
import { runCommand } from './commands/run.js';
import { scheduleCommand } from './commands/schedule.js';
import { workerCommand } from './commands/worker.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** Each adds its command, in the order of `--help`. None may import the worker statically. */
const COMMANDS = [
  runCommand, //
  importCommand,
  exportCommand,
  rejectsCommand,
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
