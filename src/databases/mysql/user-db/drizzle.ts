import type { MySqlTransactionConfig } from 'drizzle-orm/mysql-core';
import { drizzle } from 'drizzle-orm/mysql2';
import type { QueryOptions } from 'mysql2';
import type { Pool } from 'mysql2/promise';
import type { Config } from '../../../jobs/config.js';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Send } from '../../generic/link.js';
import { checkModes } from '../../transaction-modes.js';
import type { MysqlLink } from '../connection/link.js';

const MODES = {
  isolationLevel: ['read uncommitted', 'read committed', 'repeatable read', 'serializable'],
  accessMode: ['read only', 'read write'],
  withConsistentSnapshot: [true, false],
};

export function drizzleOn(
  send: Send<MysqlLink>,
  options: Config['drizzle'],
  isMariaDb: boolean,
  respell: (text: string) => string = String,
): object {
  const query = (given: QueryOptions | string, values?: unknown[]): Promise<unknown> => {
    const { sql, values: own, ...rest }: QueryOptions = typeof given === 'string' ? { sql: given } : given;
    return send(sql, async (link) => link.send({ ...rest, sql: link.wire.client.format(respell(sql), values ?? own) }));
  };
  const client = { query, execute: query };
  // MariaDB has no lateral joins.
  const db = drizzle(client as unknown as Pool, { ...options, mode: isMariaDb ? 'planetscale' : 'default' });
  // Not before, when Drizzle would look at it.
  Object.defineProperty(client, 'connection', { get: refuseIterator });
  return db;
}

function refuseIterator(): never {
  throw new ConfigurationError(
    'ctx.db has no iterator(): the connection could serve nothing else meanwhile. Use queryReader.',
  );
}

export function modesFor(config: MySqlTransactionConfig | undefined, isShared: boolean): string {
  const given: Partial<MySqlTransactionConfig> = config ?? {};
  checkModes(given, MODES);
  const { isolationLevel = 'read committed', accessMode = 'read write', withConsistentSnapshot } = given;
  const isUsual = isolationLevel.startsWith('read') && accessMode === 'read write' && !withConsistentSnapshot;
  if (isUsual) return '';
  if (!isShared)
    return `isolation level ${isolationLevel};${accessMode}${withConsistentSnapshot ? ', with consistent snapshot' : ''}`;
  throw new ConfigurationError(
    "ctx.db.transaction() is a savepoint in towpath's transaction, which is read committed and read write, and can be " +
      'nothing else. Lock the rows instead, or do this in a tasklet with { transaction: false }.',
  );
}

export function beginning(modes: string): string[] {
  const [level, access = ''] = modes.split(';');
  return [...(level ? [`set transaction ${level}`] : []), `start transaction ${access}`];
}
