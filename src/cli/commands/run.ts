import { type Command, Option } from 'commander';
import { findJob } from '../../jobs/config.js';
import { parseParams } from '../../jobs/params.js';
import { allowTyped } from '../../jobs/places.js';
import type { StartOptions } from '../../jobs/run-options.js';
import { configFlag, ephemeralFlag, jsonFlag, parsePairs, startOptionsOf, withStartFlags } from '../flags.js';
import { type FollowFlags, startAndFollow } from '../follow.js';
import { withSession } from '../session.js';

export function runCommand(program: Command): void {
  const command = program
    .command('run')
    .description('run a job, or resume it where it failed or was stopped')
    .argument('<job>', "the job's name")
    .argument('[params...]', 'its parameters, as name=value');
  withStartFlags(command)
    .addOption(new Option('--detach', 'start the job and return').conflicts(['worker', 'ephemeral']))
    .option('--worker', 'host a worker (the default with the local Temporal)')
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .addOption(jsonFlag())
    .action((job: string, pairs: string[], flags: FollowFlags & StartOptions) =>
      withSession(flags, { needsJobs: true }, async (session) => {
        const params = parsePairs(pairs);
        allowTyped(...Object.values(params));
        // Before any server is started.
        await parseParams(job, findJob(session.backend.config, job).params, params);
        await startAndFollow(session, flags, () => session.client.start(job, params, startOptionsOf(flags)));
      }),
    );
}
