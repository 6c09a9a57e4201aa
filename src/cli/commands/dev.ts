import type { Command } from 'commander';
import { connect } from '../../client/backend.js';
import { describeDatabase } from '../../store/pools.js';
import { type CommonFlags, configFlag, ephemeralFlag } from '../flags.js';
import { serveJobs } from '../serve-jobs.js';
import { withSession } from '../session.js';
import { print } from '../terminal/output.js';
import { table } from '../terminal/table.js';

export function devCommand(program: Command): void {
  program
    .command('dev')
    .description('keep the local Postgres, Temporal and its Web UI up, with a worker')
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .action((flags: CommonFlags) =>
      withSession(flags, {}, ({ backend }) =>
        serveJobs(backend, async () => {
          const [store, temporal] = await connect(backend);
          const { databaseUrl } = await backend.local();
          const rows = [
            ['Web UI', temporal.uiUrl ?? 'not known: set TOWPATH_UI_URL'],
            ['Temporal', `${temporal.connectionOptions.address}, task queue ${temporal.taskQueue}`],
            // The local server's URL is of no use without its password. A configured one is the user's own secret.
            ['Database', databaseUrl ?? describeDatabase(store.business.pool)],
            ['Jobs', backend.config.jobs?.map(({ name }) => name).join(', ') || 'none: "towpath init" makes one'],
          ];
          print(`${table(undefined, rows)}\n\nReady. Run jobs from another terminal in this folder. Ctrl-C ends this.`);
        }),
      ),
    );
}
