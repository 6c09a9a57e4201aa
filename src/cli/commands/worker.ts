import type { Command } from 'commander';
import { jsonLogger } from '../../jobs/log.js';
import { nameDatabase } from '../database.js';
import { type CommonFlags, configFlag } from '../flags.js';
import { installRuntime } from '../host-worker.js';
import { exporterOf, type MetricsFlags, withMetricsFlags } from '../metrics-flags.js';
import { serveJobs } from '../serve-jobs.js';
import { type SessionOptions, withSession } from '../session.js';

/** A service's log is read by machines, unless a person is watching. */
export const SERVICE: SessionOptions = {
  needsJobs: true,
  adapt: (config) => (process.stderr.isTTY ? config : { ...config, logger: config.logger ?? jsonLogger }),
};

export function workerCommand(program: Command): void {
  withMetricsFlags(program.command('worker'))
    .description('take jobs from the task queue until stopped')
    .addOption(configFlag())
    .action((flags: CommonFlags & MetricsFlags) =>
      withSession(flags, SERVICE, async (session) => {
        const { backend } = session;
        await installRuntime(backend, exporterOf(flags));
        await serveJobs(backend, async () => {
          const { taskQueue } = await backend.temporal();
          backend.log.info('Worker ready', {
            event: 'worker-ready',
            taskQueue,
            database: await nameDatabase(session),
            jobs: backend.config.jobs?.map(({ name }) => name),
          });
        });
      }),
    );
}
