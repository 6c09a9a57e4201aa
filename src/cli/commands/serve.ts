import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { connect } from '../../client/backend.js';
import { isLoopback } from '../../web/guards.js';
import { createHandler } from '../../web/handler.js';
import { variable } from '../../client/servers/settings.js';
import { wholeNumber } from '../../jobs/checks.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { nameDatabase } from '../database.js';
import { type CommonFlags, configFlag, ephemeralFlag, wholeNumberFlag } from '../flags.js';
import { installRuntime } from '../host-worker.js';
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
}

function tokenFor(host: string): { token?: string } {
  const token = variable('TOWPATH_HTTP_TOKEN');
  if (token !== undefined) return { token };
  if (isLoopback(host)) return {};
  throw new ConfigurationError(
    `On "${host}" other machines could start and stop jobs. Set TOWPATH_HTTP_TOKEN to a long random secret, or leave --host out.`,
  );
}

/** Returns the URL. */
async function listen(server: Server, { host, port }: ServeFlags): Promise<string> {
  try {
    await once(server.listen(port, host.replace(/^\[(.*)\]$/, '$1')), 'listening');
  } catch (error) {
    throw new ConfigurationError(`Cannot serve: ${toFailure(error).message}. Choose another --port or --host.`);
  }
  const bound = server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

async function serve(session: Session, flags: ServeFlags): Promise<void> {
  const { backend, client } = session;
  wholeNumber(flags.port, 'The port', 0, 65_535);
  const handler = createHandler(client, tokenFor(flags.host));
  const exporter = exporterOf(flags);
  const [, temporal] = await connect(backend);
  const worker = flags.worker ?? temporal.isEmbedded;
  if (exporter && !worker) throw new ConfigurationError('Metrics come from a worker. Pass --worker as well.');

  const { getRequestListener } = await import('@hono/node-server');
  // A job in this process must find the real Request and Response.
  const listener = getRequestListener(handler, { overrideGlobalObjects: false });
  const server = createServer((request, response) => void listener(request, response));
  const database = await nameDatabase(session);
  const open = async (): Promise<void> => {
    const url = await listen(server, flags);
    backend.log.info(`Listening on ${url}`, { event: 'listening', worker, database });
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
    .description('start, watch and stop jobs over HTTP')
    .addOption(wholeNumberFlag('--port <n>', 'the port to listen on; 0 takes a free one', 0).default(3000))
    .option('--host <address>', 'the address to listen on; all but loopback need TOWPATH_HTTP_TOKEN', '127.0.0.1')
    .option('--worker', 'host a worker (the default with the local Temporal)');
  withMetricsFlags(command)
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .action((flags: ServeFlags) => withSession(flags, SERVICE, (session) => serve(session, flags)));
}
