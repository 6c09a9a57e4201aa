// The process in which `towpath dev` runs one version of the project's code. Only a new process forgets an old version
// whole: Node never unloads an ES module, and the code may hold pools and timers of its own.
import { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { connect } from '../../client/backend.js';
import { syncSchedules } from '../../client/schedules/sync.js';
import type { LocalServers } from '../../embedded/index.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { createHandler } from '../../web/handler.js';
import { nameDatabase } from '../database.js';
import { EXIT, exitStatusOf } from '../exit.js';
import { LOOPBACK, serverFor, tokenFor } from '../http-server.js';
import { serveJobs } from '../serve-jobs.js';
import { type Session, withSession } from '../session.js';
import { explain } from '../terminal/explain.js';
import { flush } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { traceImports } from './imports.js';
import type { FromWorker, Launch, ToWorker, Wanted } from './messages.js';

const TOWPATH = fileURLToPath(new URL('../..', import.meta.url));
/** Long enough for the files that a failed load has met to be reported. */
const LAST_LOOK = 300;

const { flags, isReload, pageUrl } = JSON.parse(process.argv[2]!) as Launch;
const stopping = new AbortController();
const told = new Set<string>();
let isPolling = false;

const tell = (message: FromWorker): Promise<unknown> => new Promise((resolve) => process.send!(message, resolve));

function onFile(path: string): void {
  if (told.has(path)) return;
  told.add(path);
  if (!path.startsWith(TOWPATH) && !/[\\/]node_modules[\\/]/.test(path)) void tell({ kind: 'file', path });
}

/** The supervisor holds the local servers, so that they outlive this process. */
function acquire({ postgres, temporal }: Wanted): Promise<LocalServers> {
  return new Promise((resolve, reject) => {
    process.on('message', (message: ToWorker) => {
      if (message.kind === 'servers') resolve({ ...message.addresses, release: () => Promise.resolve() });
      if (message.kind === 'refused') reject(new ConfigurationError(message.text));
    });
    void tell({ kind: 'needs', wanted: { postgres, temporal } });
  });
}

async function servePage({ client }: Session): Promise<void> {
  const server = await serverFor(createHandler(client, { ...tokenFor(LOOPBACK), page: true }));
  process.on('message', ({ kind }: ToWorker, socket) => {
    if (kind !== 'visitor' || !(socket instanceof Socket)) return;
    server.emit('connection', socket);
    socket.resume();
  });
}

async function announce(session: Session): Promise<void> {
  const { backend } = session;
  const [, temporal] = await connect(backend);
  const { databaseUrl } = await backend.local();
  const jobs = backend.config.jobs?.map(({ name }) => name).join(', ') || 'none: "towpath init" makes one';
  await servePage(session);
  const rows = [
    ['Page', `${pageUrl}/ui`],
    ['Web UI', temporal.uiUrl ?? 'not known: set TOWPATH_UI_URL'],
    ['Temporal', `${temporal.connectionOptions.address}, task queue ${temporal.taskQueue}`],
    // The local server's URL is of no use without its password. A configured one is the user's own secret.
    ['Database', databaseUrl ?? (await nameDatabase(session))],
  ];
  await tell({ kind: 'ready', facts: table(undefined, rows), jobs });
}

async function serve(session: Session): Promise<void> {
  const { backend } = session;
  await serveJobs(backend, () => announce(session), {
    until: stopping.signal,
    onPolling: () => (isPolling = true),
    // Saving a file is no reason to set off the jobs that run when a worker starts.
    schedules: isReload ? () => syncSchedules(backend, false) : undefined,
  });
}

// A terminal sends these to the supervisor too, which decides.
process.on('SIGINT', () => undefined).on('SIGTERM', () => undefined);
process.on('disconnect', () => process.exit(EXIT.stopped));
process.on('message', ({ kind }: ToWorker) => {
  if (kind !== 'stop') return;
  // Until it polls it has nothing to hand over, and code that is being loaded may never return.
  if (isPolling) stopping.abort();
  else process.exit();
});

traceImports(onFile);
try {
  await withSession(flags, { onFile, acquire }, serve);
} catch (error) {
  await new Promise((resolve) => setTimeout(resolve, LAST_LOOK));
  await tell({ kind: 'failed', text: explain(error) });
  process.exitCode = exitStatusOf(error);
}
await flush();
process.exit();
