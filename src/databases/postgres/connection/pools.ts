import pg from 'pg';
import type { DatabaseSetting } from '../../contract.js';
import { assertDatabase, postgresUnusable } from './database-setting.js';
import { own } from './exclusive.js';
import { QuickRowsClient } from './quick-rows.js';
import { learnRepertoire } from './repertoire.js';
import { statementsOn } from './statements.js';

const CONNECT_TIMEOUT = 10_000;

/** Gives a pool that is known to work, and the way to let go of it. */
export async function openPool(source: DatabaseSetting, size: number): Promise<[pg.Pool, () => Promise<void>]> {
  assertDatabase(source);
  const { database } = source;
  const pool =
    typeof database !== 'string'
      ? database
      : new pg.Pool({
          connectionString: database,
          Client: QuickRowsClient,
          max: size,
          fallback_application_name: 'towpath',
          connectionTimeoutMillis: CONNECT_TIMEOUT,
          keepAlive: true,
          keepAliveInitialDelayMillis: 30_000,
          allowExitOnIdle: true,
        });
  if (pool !== database) own(pool);
  // An idle connection that is lost is replaced on demand. Without a listener it would end the process.
  const ignore = (): void => undefined;
  pool.on('error', ignore);
  const close = async (): Promise<void> => (pool === database ? void pool.off('error', ignore) : pool.end());
  try {
    await pool.query('select');
    await learnRepertoire(pool, statementsOn(pool));
  } catch (error) {
    await close();
    throw postgresUnusable(source, error);
  }
  return [pool, close];
}
