import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { connect } from '../../client/backend.js';
import { createHandler } from '../../web/handler.js';
import { wholeNumber } from '../../jobs/checks.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { nameDatabase } from '../database.js';
import { type CommonFlags, configFlag, ephemeralFlag, wholeNumberFlag } from '../flags.js';
import { installRuntime } from '../host-worker.js';
import { listen, LOOPBACK, serverFor, tokenFor } from '../http-server.js';
import { exporterOf, type MetricsFlags, withMetricsFlags } from '../metrics-flags.js';
import { serveJobs } from '../serve-jobs.js';
import { type Session, withSession } from '../session.js';
import { interruption, onAbort } from '../signals.js';
import { SERVICE } from './worker.js';

/** How long answers under way get once the servers have been let go. */
const GRACE = 1000;

interface ServeFlags extends CommonFlags, MetricsFlags {
  port: number;
  host: string;
  worker?: boolean;
  readOnly?: boolean;
}

async function serve(session: Session, flags: ServeFlags): Promise<void> {
  const { backend, client } = session;
  wholeNumber(flags.port, 'The port', 0, 65_535);
  const handler = createHandler(client, { ...tokenFor(flags.host), page: true, readOnly: flags.readOnly });
  const exporter = exporterOf(flags);
  const [, temporal] = await connect(backend);
  const worker = flags.worker ?? temporal.isEmbedded;
  if (exporter && !worker) throw new ConfigurationError('Metrics come from a worker. Pass --worker as well.');

  const server = await serverFor(handler);
  const database = await nameDatabase(session);
  const open = async (): Promise<void> => {
    const url = await listen(server, flags.host, flags.port);
    backend.log.info(`Listening on ${url}`, { event: 'listening', page: `${url}/ui`, worker, database });
  };
  try {
    if (worker) {
      await installRuntime(backend, exporter);
      await serveJobs(backend, open);
    } else {
      const interrupted = interruption('Closing.');
      await open();
      await new Promise<void>((resolve) => onAbort(interrupted, resolve));
    }
  } finally {
    const closed = new Promise((resolve) => server.close(resolve));
    // This answers those who wait for a result.
    await backend.close();
    await Promise.race([closed, sleep(GRACE)]);
  }
}

export function serveCommand(program: Command): void {
  const command = program
    .command('serve')
    .description('start, watch and stop jobs on a page and over HTTP')
    .addOption(wholeNumberFlag('--port <n>', 'the port to listen on; 0 takes a free one', 0).default(3000))
    .option('--host <address>', 'the address to listen on; all but loopback need TOWPATH_HTTP_TOKEN', LOOPBACK)
    .option('--read-only', 'show jobs and runs, and refuse to start, stop or change any')
    .option('--worker', 'host a worker (the default with the local Temporal)');
  withMetricsFlags(command)
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .action((flags: ServeFlags) => withSession(flags, SERVICE, (session) => serve(session, flags)));
}
