import type { Socket } from 'node:net';
import { type Connection, createConnection, type FieldPacket, type QueryOptions } from 'mysql2';
import type { ConnectionLostError } from '../../errors.js';
import type { Pooled } from '../../generic/pool.js';
import { connectionLost, errorIn, isDisconnection } from './errors.js';
import { pinning } from './pinned-settings.js';
import type { Site } from './url.js';

const CONNECT_TIMEOUT = 10_000;

/** What a connection has found out about its server. */
export interface Greeting {
  version: string;
  isMariaDb: boolean;
  /** The most bytes that a statement may have. */
  maxPacket: number;
  allowsLocalData: boolean;
  /** How far apart auto-increment numbers are. */
  increment: number;
  lockTimeout: number;
  /** The statement that pins its settings. */
  pins: string;
  /** Its id and client address, as `sessions` gives them. An id alone could be another's after a restart. */
  backend: string;
}

export type Reply = [result: unknown, fields: FieldPacket[] | undefined];

const GREETING = `select version(), @@sql_mode, @@max_allowed_packet, @@local_infile, @@auto_increment_increment,
  @@innodb_lock_wait_timeout, connection_id() limit 1`;

/** One connection to the server. */
export class Wire implements Pooled {
  lost: ConnectionLostError | undefined;
  greeting!: Greeting;
  readonly client: Connection;
  private readonly onLoss = new Set<(error: ConnectionLostError) => void>();

  constructor(site: Site) {
    this.client = createConnection({
      ...site,
      charset: 'utf8mb4',
      timezone: 'Z',
      supportBigNumbers: true,
      bigNumberStrings: true,
      // Otherwise an object among a statement's values becomes SQL.
      stringifyObjects: true,
      flags: ['FOUND_ROWS'],
      connectTimeout: CONNECT_TIMEOUT,
      enableKeepAlive: true,
      keepAliveInitialDelay: 30_000,
      connectAttributes: { program_name: 'towpath' },
    });
    this.client.on('error', (error) => this.lose(error));
    this.socket.once('close', () => setImmediate(() => this.lose(new Error('the connection was closed'))));
  }

  static async open(site: Site): Promise<Wire> {
    const wire = new Wire(site);
    const timer = setTimeout(() => wire.lose(new Error('the server does not answer')), 2 * CONNECT_TIMEOUT);
    try {
      await wire.greet();
      return wire;
    } catch (error) {
      wire.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  get socket(): Socket {
    return (this.client as unknown as { stream: Socket }).stream;
  }

  get isAlive(): boolean {
    return !this.lost && this.socket.writable;
  }

  /** Settles as `start` says, unless the connection is lost first: mysql2 would then leave some waiting. */
  until<T>(start: (resolve: (value: T) => void, reject: (error: Error) => void) => void): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.lost) return reject(this.lost);
      this.onLoss.add(reject);
      const settle = (): unknown => this.onLoss.delete(reject);
      start(
        (value) => (settle(), resolve(value)),
        (error) => (settle(), reject(this.judge(error))),
      );
    });
  }

  send(options: QueryOptions | string): Promise<Reply> {
    return this.until((resolve, reject) =>
      this.client.query(
        typeof options === 'string' ? { sql: options, rowsAsArray: true } : options,
        (error, result, fields) => (error ? reject(error) : resolve([result, fields])),
      ),
    );
  }

  /** The columns that a query would give. It is not run. */
  columnsOf(text: string): Promise<FieldPacket[]> {
    return this.until((resolve, reject) =>
      this.client.prepare(text, (error, statement) => {
        if (error) return reject(error);
        this.client.unprepare(text);
        resolve((statement as unknown as { columns: FieldPacket[] }).columns);
      }),
    );
  }

  /** Not from `information_schema`, where MySQL fails if any session's statement has a character beyond the first plane. */
  async sessions(): Promise<{ id: string; backend: string; isAtWork: boolean }[]> {
    const [rows] = await this.send('show processlist');
    return (rows as unknown[][])
      .map((row) => row.map(String))
      .map(([id = '', , host, , command]) => ({ id, backend: `${id} ${host}`, isAtWork: command !== 'Sleep' }));
  }

  lose(cause: unknown): void {
    const lost = (this.lost ??= connectionLost(cause));
    for (const reject of this.onLoss) reject(lost);
    this.onLoss.clear();
    this.socket.destroy();
  }

  rest(isResting: boolean): void {
    if (isResting) this.socket.unref();
    else this.socket.ref();
  }

  async close(): Promise<void> {
    await this.until<void>((resolve) => this.client.end(() => resolve())).catch(() => undefined);
    this.socket.unref();
  }

  destroy(): void {
    this.lose(new Error('the connection was closed'));
  }

  private judge(error: Error): Error {
    // It would hold every row of the statement.
    delete (error as { sql?: string }).sql;
    if ((error as { fatal?: boolean }).fatal || isDisconnection(error) || errorIn(error)?.kind === 'outage')
      this.lose(error);
    return this.lost ?? error;
  }

  private async greet(): Promise<void> {
    const [rows] = await this.send(GREETING);
    const [version = '', modes = '', packet, local, increment, lockTimeout, id] = (rows as unknown[][])[0]!.map(String);
    const isMariaDb = /mariadb/i.test(version);
    const pins = pinning(isMariaDb, modes);
    await this.send(pins);
    // REPEATABLE READ would read stale rows, and lock gaps.
    await this.send('set session transaction isolation level read committed, read write');
    this.greeting = {
      version,
      isMariaDb,
      pins,
      maxPacket: Number(packet) - 1024,
      allowsLocalData: local === '1',
      increment: Number(increment),
      lockTimeout: Number(lockTimeout),
      backend: (await this.sessions()).find((session) => session.id === id)?.backend ?? '',
    };
  }
}
