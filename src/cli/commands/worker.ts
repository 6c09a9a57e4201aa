import type { Command } from 'commander';
import { jsonLogger } from '../../jobs/log.js';
import { type CommonFlags, configFlag } from '../flags.js';
import { serveJobs } from '../serve-jobs.js';
import { type SessionOptions, withSession } from '../session.js';

/** A worker's log is read by machines, unless a person is watching. */
const adapt: SessionOptions['adapt'] = (config) =>
  process.stderr.isTTY ? config : { ...config, logger: config.logger ?? jsonLogger };

export function workerCommand(program: Command): void {
  program
    .command('worker')
    .description('take jobs from the task queue until stopped')
    .addOption(configFlag())
    .action((flags: CommonFlags) =>
      withSession(flags, { needsJobs: true, adapt }, ({ backend }) =>
        serveJobs(backend, async () => {
          const { taskQueue } = await backend.temporal();
          backend.log.info('Worker ready', {
            event: 'worker-ready',
            taskQueue,
            jobs: backend.config.jobs?.map(({ name }) => name),
          });
        }),
      ),
    );
}
