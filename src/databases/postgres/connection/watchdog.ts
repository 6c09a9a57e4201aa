import pg from 'pg';
import { type Finding, PROBE_TIMEOUT, type Prober, type Watched, watchSocket } from '../../watchdog.js';
import { sever } from './checkout.js';
import { postgresErrorOf } from './errors.js';
import { AS_LOGIN_ROLE } from './pinned-settings.js';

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

export function watch(pool: pg.Pool, client: pg.PoolClient, watched: Watched): () => void {
  const ask = (what: string, backend: string, more: string): Promise<Finding> =>
    onNewConnection(pool, `select ${what} from pg_catalog.pg_stat_activity where ${backend} and ${more}`);
  const prober: Prober = {
    look: (backend) => ask('', backend, "wait_event_type is distinct from 'Client'"),
    // Without its tracking, a process id is no proof of whose it is.
    end: (backend) => ask('pg_terminate_backend(pid)', backend, "state <> 'disabled'"),
  };
  return watchSocket((client.connection as pg.PoolClient['connection'] | undefined)?.stream, prober, watched);
}
