// A connection is exclusive if towpath made its pool and no pooler stands behind it. Only such a one may keep prepared
// statements, or go from one transaction to the next without being offered to others.
import type { Pool, PoolClient } from 'pg';

const ownPools = new WeakSet<Pool>();
const prepared = new WeakMap<PoolClient, Set<string>>();

export function own(pool: Pool): void {
  ownPools.add(pool);
}

/** For a pool whose connections have turned out to lose what was prepared on them. */
export function disown(pool: Pool): void {
  ownPools.delete(pool);
}

/** The server has answered on this connection with the process id that it gave when it was made. */
export function foundDirect(client: PoolClient): void {
  if (!prepared.has(client)) prepared.set(client, new Set());
}

/** The names of the statements that a connection has prepared. Undefined unless it is known to be exclusive. */
export function preparedOn(pool: Pool, client: PoolClient): Set<string> | undefined {
  return ownPools.has(pool) ? prepared.get(client) : undefined;
}
