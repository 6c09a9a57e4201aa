import type { Command } from 'commander';
import type { DevFlags } from '../dev/messages.js';
import { supervise } from '../dev/supervisor.js';
import { configFlag, ephemeralFlag, wholeNumberFlag } from '../flags.js';

export function devCommand(program: Command): void {
  program
    .command('dev')
    .description('keep the local Postgres, Temporal and the page up, with a worker that follows your edits')
    .addOption(wholeNumberFlag('--port <n>', 'the port of the page (default: 4747, or else a free one)', 0))
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .action((flags: DevFlags) => supervise(flags));
}
