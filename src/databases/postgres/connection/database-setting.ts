// What may be given as a database, and what to say when it cannot be used.
import pg from 'pg';
import { ConfigurationError } from '../../../jobs/errors.js';
import { toFailure } from '../../../jobs/failure.js';
import type { DatabaseSetting } from '../../contract.js';
import { postgresErrorOf } from './errors.js';

export function isPostgres(database: string | pg.Pool): boolean {
  return typeof database === 'string' ? /^(postgres(ql)?|socket):/.test(database) : isPool(database);
}

/** Names a database without its user or password. */
export function describeDatabase(database: string | pg.Pool): string {
  const { host, port, database: name } = new pg.Client(typeof database === 'string' ? database : database.options);
  return `${host}:${port}/${name}`;
}

/** By shape, since a user's pool may come from another copy of pg. */
function isPool(value: unknown): boolean {
  const pool = Object(value) as Record<string, unknown>;
  const hasMethods = ['connect', 'query', 'on', 'off'].every((method) => typeof pool[method] === 'function');
  return hasMethods && typeof pool.options === 'object' && typeof pool.totalCount === 'number';
}

const ITS_URL = 'Pass its URL instead.';

/** A member by which each likely mistake is known, what it is, and the way forward. */
const MISTAKES: [member: string, what: string, way: string][] = [
  ['then', 'a promise', 'Await it first.'],
  ['$connect', 'a Prisma client', ITS_URL],
  ['$client', 'a Drizzle instance', 'Pass the pool or URL that it was made from.'],
  ['unsafe', 'a postgres.js client', ITS_URL],
  ['connectionParameters', 'a single pg client', 'A job needs several connections, so make a pg.Pool.'],
  ['escapeId', 'a MySQL client', ITS_URL],
  ['href', 'a URL object', 'Pass its href.'],
  ['connectionString', 'an object of settings', 'Pass new pg.Pool(settings).'],
  ['host', 'an object of settings', 'Pass new pg.Pool(settings).'],
];

/** Says nothing of what the value holds, which may be a password. */
function notADatabase(value: unknown, setting: string): ConfigurationError {
  const members = Object(value) as Record<string, unknown>;
  const [, what = 'neither', way = ''] = MISTAKES.find(([member]) => members[member] !== undefined) ?? [];
  return new ConfigurationError(`${setting} takes a URL or a \`pg\` pool, but is ${what}. ${way}`.trim());
}

/** Refuses what is plainly wrong. Whatever else passes for a pool is judged when it is first used. */
export function assertPlausibleDatabase(source: DatabaseSetting): void {
  const members = Object(source.database) as Record<string, unknown>;
  const mayBePool = typeof members.on === 'function' && typeof members.query === 'function';
  if (!mayBePool || MISTAKES.some(([member]) => members[member] !== undefined)) assertDatabase(source);
}

export function assertDatabase({ database, setting }: DatabaseSetting): void {
  if (typeof database !== 'string' && !isPool(database)) throw notADatabase(database, setting);
  try {
    if (isPostgres(database)) return void describeDatabase(database);
  } catch (error) {
    const { syscall, path, code, message } = error as NodeJS.ErrnoException;
    if (syscall) {
      const file = path && !path.includes('-----BEGIN') ? `the file ${path}` : 'a file';
      throw new ConfigurationError(
        `${setting} names ${file}, which cannot be read (${code}). Correct its sslrootcert, sslcert or sslkey, which ` +
          'each take a path. A public CA needs no sslrootcert.',
      );
    }
    // The parser's other errors may quote the URL, password and all.
    if (/^(SECURITY WARNING|Invalid sslnegotiation|sslnegotiation=)/.test(message))
      throw new ConfigurationError(`${setting} cannot be used. ${message}`);
  }
  throw new ConfigurationError(
    `${setting} is not a Postgres URL. Write it as postgres://user@host:5432/database, with any special characters in the password percent-encoded. ` +
      'towpath also takes mysql://user@host:3306/database and sqlite:path.',
  );
}

/** What Node's TLS, Postgres and PgBouncer say, and the way forward. The first that fits is taken. */
const TLS_WAYS: [RegExp, (setting: string) => string][] = [
  [
    /does not support SSL/,
    (setting) => `Turn TLS on in the server, or put sslmode=disable in ${setting}. "prefer" does not fall back.`,
  ],
  [/altnames/, (setting) => `Its certificate is for another name. Use that as the host in ${setting}.`],
  [/certificate (has expired|is not yet valid)/, () => "Renew its certificate, or correct this machine's clock."],
  [
    /self.signed|unable to (verify|get)|certificate signature/,
    (setting) =>
      `Its certificate is not from a CA that is trusted here. Add sslmode=verify-full&sslrootcert=<the CA's file> to ` +
      `${setting}, or give a pool the file's text as ssl.ca. PGSSLROOTCERT is not read.`,
  ],
  [
    /client certificate|alert (certificate|bad certificate|unknown ca)/,
    (setting) => `It wants a client certificate that it trusts. Add sslcert=<file>&sslkey=<file> to ${setting}.`,
  ],
  [
    /no encryption|SSL off|SSL (connection is )?required|connection is insecure/i,
    (setting) =>
      `It may take only TLS connections. Add sslmode=verify-full to ${setting}, and sslrootcert=<file> if its CA is private.`,
  ],
];

/** For a failure of Postgres at any point while the store is being opened. */
export function postgresUnusable({ database, setting }: DatabaseSetting, cause: unknown): ConfigurationError {
  if (cause instanceof ConfigurationError) return cause;
  const reason = toFailure(cause).message;
  // Class 57 is a server that is starting or shutting down.
  const isRefusal = postgresErrorOf(cause)?.code.startsWith('57') === false;
  const way =
    TLS_WAYS.find(([pattern]) => pattern.test(reason))?.[1](setting) ??
    (isRefusal ? `Correct ${setting}.` : `Check that it is running, and that ${setting} is right.`);
  return new ConfigurationError(`Cannot use Postgres at ${describeDatabase(database)}: ${reason}. ${way}`, { cause });
}
