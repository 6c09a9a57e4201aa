// A proxy or firewall can keep a connection open and pass nothing. No timeout tells that from a long statement, so
// Postgres is asked, on a new connection, whether it is at work.
import pg from 'pg';
import { sever } from './checkout.js';
import { postgresErrorOf } from './errors.js';
import { AS_LOGIN_ROLE } from './pinned-settings.js';

const TICK = 2000;
/** In ticks: the quiet before the first probe, the longest gap between two, and how long a greeting may take. */
const FIRST_PROBE = 2;
const LONGEST_GAP = 8;
const GREETING = 4;
const PROBE_TIMEOUT = 5000;
/** How many probes in a row must agree. One finding may be of an answer that is just on its way. */
const ENOUGH = { idle: 2, unreachable: 3, untold: 100 };

/** `untold`: the server or pooler is there, but has no connection to spare. */
type Finding = 'working' | keyof typeof ENOUGH;

export interface Watched {
  /** Whether an answer is due. */
  isWaiting(): boolean;
  /** A condition on `pg_stat_activity` that only our own work meets. Undefined until the greeting is answered. */
  backend(): string | undefined;
  giveUp(reason: Error): void;
}

async function onNewConnection(pool: pg.Pool, text: string): Promise<Finding> {
  const Client = (pool as { Client?: typeof pg.Client }).Client ?? pg.Client;
  const client = new Client(pool.options).on('error', () => undefined);
  const timer = setTimeout(() => sever(client), PROBE_TIMEOUT).unref();
  let isConnected = false;
  try {
    await client.connect();
    isConnected = true;
    const [, found] = (await client.query(`${AS_LOGIN_ROLE}; ${text}`)) as unknown as pg.QueryResult[];
    await client.end();
    return found!.rowCount ? 'working' : 'idle';
  } catch (error) {
    return isConnected || postgresErrorOf(error) ? 'untold' : 'unreachable';
  } finally {
    clearTimeout(timer);
    sever(client);
  }
}

/** Changes whenever a byte moves. One large write shows only in the queue of the socket's handle. */
function trafficOf(client: pg.PoolClient): string {
  type Socket = { bytesRead: number; bytesWritten: number; _handle?: { writeQueueSize?: number } | null };
  const socket = (client as unknown as { connection?: { stream: Socket } }).connection?.stream;
  return `${socket?.bytesRead} ${socket?.bytesWritten} ${socket?._handle?.writeQueueSize}`;
}

/** Gives a connection up once it has gone silent. Returns the function that ends the watch. */
export function watch(pool: pg.Pool, client: pg.PoolClient, watched: Watched): () => void {
  let traffic = '';
  let quiet = 0;
  let nextProbe = FIRST_PROBE;
  let findings: Finding[] = [];
  let timer: NodeJS.Timeout | undefined;

  const isStuck = (): boolean => timer !== undefined && watched.isWaiting() && trafficOf(client) === traffic;
  const giveUp = (): void => watched.giveUp(new Error('the connection has gone silent'));

  async function probe(backend: string): Promise<void> {
    const ours = `from pg_catalog.pg_stat_activity where ${backend}`;
    const finding = await onNewConnection(pool, `select ${ours} and wait_event_type is distinct from 'Client'`);
    if (!isStuck()) return;
    findings = finding === findings[0] ? [...findings, finding] : [finding];
    nextProbe = quiet + (finding === 'working' ? Math.min(quiet, LONGEST_GAP) : 1);
    if (finding === 'working' || findings.length < ENOUGH[finding]) return;
    giveUp();
    // Postgres has not noticed, and would keep the locks. Without its tracking, a process id is no proof of whose it is.
    if (finding === 'idle')
      await onNewConnection(pool, `select pg_terminate_backend(pid) ${ours} and state <> 'disabled'`);
  }

  async function tick(): Promise<void> {
    const backend = watched.backend();
    if (!isStuck()) [traffic, quiet, nextProbe, findings] = [trafficOf(client), 0, FIRST_PROBE, []];
    else if (++quiet >= GREETING && backend === undefined) giveUp();
    else if (quiet >= nextProbe && backend !== undefined) await probe(backend);
    timer?.refresh();
  }

  timer = setTimeout(() => void tick(), TICK).unref();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
