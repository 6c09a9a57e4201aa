// What a MySQL URL may say, and what to say when it cannot be used.
import { readFileSync } from 'node:fs';
import type { ConnectionOptions, SslOptions } from 'mysql2';
import { ConfigurationError } from '../../../jobs/errors.js';
import { toFailure } from '../../../jobs/failure.js';
import type { DatabaseSetting } from '../../contract.js';
import { errorIn } from './errors.js';

export type Site = ConnectionOptions & { host: string; port: number; database: string };

const MODES: Record<string, SslOptions | undefined> = {
  disabled: undefined,
  required: { rejectUnauthorized: false },
  verify_ca: { rejectUnauthorized: true, verifyIdentity: false },
  verify_identity: { rejectUnauthorized: true, verifyIdentity: true },
};
const FILES = { 'ssl-ca': 'ca', 'ssl-cert': 'cert', 'ssl-key': 'key' };

export function isMysql(database: DatabaseSetting['database']): boolean {
  return typeof database === 'string' && /^(mysql2?|mariadb):/i.test(database);
}

export function describeUrl(database: DatabaseSetting['database']): string {
  const { hostname, port, pathname, searchParams } = new URL(database);
  const socket = searchParams.get('socket') ?? searchParams.get('socketPath');
  return `${socket ?? `${hostname}:${port || 3306}`}/${decodeURIComponent(pathname.slice(1))}`;
}

function fileOf(given: URLSearchParams, name: string, setting: string): string | undefined {
  const path = given.get(name);
  try {
    return path === null ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new ConfigurationError(
      `The file that ${setting} names as ${name} cannot be read (${code}). Correct the path.`,
    );
  }
}

/** A wish for TLS that is not understood must not end in a connection without it. */
function tlsOf(given: URLSearchParams, setting: string): Site['ssl'] {
  const refuse = (what: string): never => {
    throw new ConfigurationError(
      `${setting} has ${what}, which towpath does not know. For TLS it takes ssl-mode (DISABLED, REQUIRED, VERIFY_CA or ` +
        'VERIFY_IDENTITY), ssl-ca, ssl-cert and ssl-key.',
    );
  };
  const stranger = [...given.keys()].find(
    (name) => /ssl|tls/i.test(name) && !['ssl', 'ssl-mode', ...Object.keys(FILES)].includes(name),
  );
  if (stranger) refuse(`the option "${stranger}"`);
  const files = Object.entries(FILES).filter(([name]) => given.has(name));
  const own = given.get('ssl');
  const mode =
    given.get('ssl-mode')?.toLowerCase() ??
    (files.length > 0 || (own && own !== 'false') ? 'verify_identity' : 'disabled');
  if (!Object.hasOwn(MODES, mode)) refuse('an ssl-mode');
  let more: SslOptions = {};
  try {
    // mysql2's own spelling.
    if (own && !/^(true|false)$/.test(own)) more = JSON.parse(own) as SslOptions;
  } catch {
    refuse('a value of "ssl"');
  }
  const texts = Object.fromEntries(files.map(([name, option]) => [option, fileOf(given, name, setting)]));
  return MODES[mode] && { ...MODES[mode], ...more, ...texts };
}

/** Where to connect. Options for other clients are passed over. No message quotes the URL, which holds a password. */
export function siteOf({ database, setting }: DatabaseSetting): Site {
  let url: URL, user: string, password: string, name: string;
  try {
    url = new URL(database);
    [user = '', password = '', name = ''] = [url.username, url.password, url.pathname.slice(1)].map(decodeURIComponent);
    if (!url.hostname || !name || url.hash || /[@/]/.test(name)) throw new Error();
  } catch {
    throw new ConfigurationError(
      `${setting} is not a MySQL URL. Write it as mysql://user@host:3306/database, with any special characters in the password percent-encoded.`,
    );
  }
  const given = url.searchParams;
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || 3306),
    user,
    password,
    database: name,
    socketPath: given.get('socket') ?? given.get('socketPath') ?? undefined,
    ssl: tlsOf(given, setting),
    serverPublicKey: fileOf(given, 'server-public-key-path', setting),
    allowPublicKeyRetrieval: given.get('allowPublicKeyRetrieval') === 'true' || undefined,
  };
}

/** What mysql2, Node's TLS and the server say, and the way forward. */
const WAYS: [RegExp, string][] = [
  [
    /public key/i,
    'Add ssl-mode=VERIFY_IDENTITY, or server-public-key-path=<file>, or on a trusted network allowPublicKeyRetrieval=true to',
  ],
  [
    /self.signed|unable to (verify|get)|altnames/,
    "Its certificate is not trusted here. Add ssl-ca=<the CA's file>, and the host that it names, to",
  ],
  [/insecure transport/i, 'Add ssl-mode=VERIFY_IDENTITY to'],
  [/not support secure/i, 'Turn TLS on in the server, or take it out of'],
];

export function mysqlUnusable({ database, setting }: DatabaseSetting, thrown: unknown): ConfigurationError {
  if (thrown instanceof ConfigurationError) return thrown;
  const cause = (thrown as Error).name === 'ConnectionLostError' ? ((thrown as Error).cause ?? thrown) : thrown;
  const reason = toFailure(cause).message.replace(/\.$/, '');
  const isRefusal = (errorIn(cause)?.kind ?? 'outage') !== 'outage';
  const known = WAYS.find(([pattern]) => pattern.test(reason))?.[1] ?? (isRefusal ? 'Correct' : undefined);
  const way = known ? `${known} ${setting}.` : `Check that it is running, and that ${setting} is right.`;
  return new ConfigurationError(`Cannot use MySQL at ${describeUrl(database)}: ${reason}. ${way}`, { cause });
}
