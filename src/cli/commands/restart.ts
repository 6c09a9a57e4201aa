import { type Command, Option } from 'commander';
import type { RestartOptions } from '../../client/operator-options.js';
import { prepareRestart } from '../../client/restart.js';
import { wholeNumberFlag } from '../flags.js';
import { type FollowFlags, startAndFollow } from '../follow.js';
import { operatorCommand, withOperator } from '../operator-session.js';

export function restartCommand(program: Command): void {
  operatorCommand(program, 'restart', 'resume a failed or stopped execution with the parameters that it had')
    .argument('<execution>', 'its id')
    .addOption(wholeNumberFlag('--max-skips <n>', 'how many bad records each step may skip', 0))
    .addOption(wholeNumberFlag('--chunk-size <n>', 'how many records to read in each transaction', 1))
    .addOption(wholeNumberFlag('--limit <n>', 'stop, resumable, after this many records', 1))
    .addOption(new Option('--detach', 'start it and return').conflicts('worker'))
    .option('--worker', 'host a worker (the default with the local Temporal)')
    .action((id: string, { maxSkips, chunkSize, limit, ...flags }: FollowFlags & RestartOptions) =>
      withOperator(flags, async (session) => {
        await startAndFollow(session, flags, await prepareRestart(session.backend, id, { maxSkips, chunkSize, limit }));
      }),
    );
}
