import pg from 'pg';
import { ConfigurationError, postgresErrorOf } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';

const CONNECT_TIMEOUT = 10_000;

/** A URL, or a pool of the user's own. `setting` is where it came from, for messages. */
export interface DatabaseSetting {
  database: string | pg.Pool;
  setting: string;
}

/** Names a database without its user or password. */
export function describeDatabase(database: string | pg.Pool): string {
  const { host, port, database: name } = new pg.Client(typeof database === 'string' ? database : database.options);
  return `${host}:${port}/${name}`;
}

export function assertDatabaseUrl({ database, setting }: DatabaseSetting): void {
  if (typeof database !== 'string') return;
  try {
    if (/^(postgres(ql)?|socket):/.test(database)) return void describeDatabase(database);
  } catch {
    // The parser's error quotes the URL, password and all.
  }
  throw new ConfigurationError(
    `${setting} is not a Postgres URL. Write it as postgres://user@host:5432/database, with any special characters in the password percent-encoded.`,
  );
}

/** For a failure of Postgres at any point while the store is being opened. */
export function postgresUnusable({ database, setting }: DatabaseSetting, cause: unknown): ConfigurationError {
  if (cause instanceof ConfigurationError) return cause;
  // Class 57 is a server that is starting or shutting down.
  const isRefusal = postgresErrorOf(cause)?.code.startsWith('57') === false;
  const way = isRefusal ? `Correct ${setting}.` : `Check that it is running, and that ${setting} is right.`;
  const reason = toFailure(cause).message;
  return new ConfigurationError(`Cannot use Postgres at ${describeDatabase(database)}: ${reason}. ${way}`, { cause });
}

/** Gives a pool that is known to work, and the way to let go of it. */
export async function openPool(source: DatabaseSetting, size: number): Promise<[pg.Pool, () => Promise<void>]> {
  assertDatabaseUrl(source);
  const { database } = source;
  const pool =
    typeof database !== 'string'
      ? database
      : new pg.Pool({
          connectionString: database,
          max: size,
          fallback_application_name: 'towpath',
          connectionTimeoutMillis: CONNECT_TIMEOUT,
          keepAlive: true,
          keepAliveInitialDelayMillis: 30_000,
          allowExitOnIdle: true,
        });
  // An idle connection that is lost is replaced on demand. Without a listener it would end the process.
  const ignore = (): void => undefined;
  pool.on('error', ignore);
  const close = async (): Promise<void> => (pool === database ? void pool.off('error', ignore) : pool.end());
  try {
    await pool.query('select');
  } catch (error) {
    await close();
    throw postgresUnusable(source, error);
  }
  return [pool, close];
}
