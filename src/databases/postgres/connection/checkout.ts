import type { Pool, PoolClient } from 'pg';
import { connectionLost } from './errors.js';

/** For a user's pool, which by default would wait for ever on a server that does not answer. */
const CONNECT_TIMEOUT = 20_000;

const distrustedAt = new WeakMap<Pool, number>();
const checkedOutAt = new WeakMap<PoolClient, number>();

/** What silenced one connection, or left it on a standby, has likely done so to those that lie in the pool. */
export function distrust(pool: Pool): void {
  distrustedAt.set(pool, performance.now());
}

/** Closes a connection without a goodbye, for which a silent one would wait for ever. */
export function sever(client: Pick<PoolClient, 'connection'>): void {
  // pg's native client has no socket of ours.
  (client.connection as PoolClient['connection'] | undefined)?.stream.destroy();
}

function connect(pool: Pool): Promise<PoolClient> {
  if (pool.options.connectionTimeoutMillis) return pool.connect();
  return new Promise((resolve, reject) => {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      reject(new Error(`the pool gave none within ${CONNECT_TIMEOUT / 1000} s`));
    }, CONNECT_TIMEOUT);
    void pool
      .connect()
      .then((client) => (isLate ? client.release() : resolve(client)), reject)
      .finally(() => clearTimeout(timer));
  });
}

export async function checkOut(pool: Pool): Promise<PoolClient> {
  for (;;) {
    const client = await connect(pool).catch((error: unknown) => Promise.reject(connectionLost(error)));
    if ((checkedOutAt.get(client) ?? Infinity) > (distrustedAt.get(pool) ?? 0)) {
      checkedOutAt.set(client, performance.now());
      return client;
    }
    client.release(true);
    sever(client);
  }
}
