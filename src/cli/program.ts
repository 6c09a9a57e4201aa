import { createRequire } from 'node:module';
import { Command } from 'commander';
import { abandonCommand } from './commands/abandon.js';
import { devCommand } from './commands/dev.js';
import { doctorCommand } from './commands/doctor.js';
import { exportCommand } from './commands/export.js';
import { importCommand } from './commands/import.js';
import { initCommand } from './commands/init.js';
import { inspectCommand } from './commands/inspect.js';
import { jobsCommand } from './commands/jobs.js';
import { migrateCommand } from './commands/migrate.js';
import { purgeCommand } from './commands/purge.js';
import { rejectsCommand } from './commands/rejects.js';
import { resetCommand } from './commands/reset.js';
import { restartCommand } from './commands/restart.js';
import { runCommand } from './commands/run.js';
import { runsCommand } from './commands/runs.js';
import { scheduleCommand } from './commands/schedule.js';
import { serveCommand } from './commands/serve.js';
import { statusCommand } from './commands/status.js';
import { stopCommand } from './commands/stop.js';
import { workerCommand } from './commands/worker.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** Each adds its command, in the order of `--help`. None may import the worker statically. */
const COMMANDS = [
  runCommand,
  importCommand,
  inspectCommand,
  exportCommand,
  rejectsCommand,
  workerCommand,
  devCommand,
  scheduleCommand,
  serveCommand,
  jobsCommand,
  runsCommand,
  statusCommand,
  stopCommand,
  restartCommand,
  abandonCommand,
  resetCommand,
  purgeCommand,
  migrateCommand,
  doctorCommand,
  initCommand,
];

export function createProgram(): Command {
  const program = new Command('towpath')
    .description('Batch jobs on Temporal, with Postgres, MySQL or SQLite: every record accounted for, exactly once.')
    .version(version)
    .exitOverride();
  for (const add of COMMANDS) add(program);
  return program;
}
