import type { Command } from 'commander';
import { supervise } from '../dev/supervisor.js';
import { type CommonFlags, configFlag, ephemeralFlag } from '../flags.js';

export function devCommand(program: Command): void {
  program
    .command('dev')
    .description('keep the local Postgres, Temporal and its Web UI up, with a worker that follows your edits')
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .action((flags: CommonFlags) => supervise(flags));
}
