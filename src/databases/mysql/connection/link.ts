// A transaction is an XA one that commits in one phase. In that, the server refuses DDL, which would commit, and all
// statements after a deadlock, which would each commit by themselves.
import { randomUUID } from 'node:crypto';
import type { FieldPacket, QueryOptions, ResultSetHeader } from 'mysql2';
import { ConfigurationError } from '../../../jobs/errors.js';
import { ConnectionLostError, transactionEnded } from '../../errors.js';
import type { Answer, Cursor, Link, Statement } from '../../generic/link.js';
import { TooLargeError } from '../../generic/tables/insert-session.js';
import type { RawRow } from '../../tables/terms.js';
import type { BeginOptions } from '../../transaction.js';
import { watchSocket } from '../../watchdog.js';
import { DEADLOCK, errnoOf, NOT_IN_XA } from './errors.js';
import { SILENCE, WAIT_TIMEOUT } from './pinned-settings.js';
import { finishing, openCursor, rawQuery } from './raw-rows.js';
import type { Server } from './server.js';
import type { Reply, Wire } from './wire.js';

export class MysqlLink implements Link {
  undoneBy: unknown;
  /** Closes the connection at the end, since it carries something that must not reach the pool's next user. */
  isTainted = false;
  private xid: string | undefined;
  private isInTransaction = false;
  private isReadOnly = false;
  private isReleased = false;
  private isStreaming = false;
  private lockTimeout: number;
  /** What to set when the transaction has ended. */
  private readonly undo = new Set<string>();
  private lastFailure: unknown;
  private pending = 0;
  private readonly unwatch: () => void;
  private lostBefore: ConnectionLostError | undefined;

  constructor(
    readonly server: Server,
    readonly wire: Wire,
    private readonly isPooled: boolean,
  ) {
    this.lockTimeout = wire.greeting.lockTimeout;
    this.unwatch = watchSocket(wire.socket, server.prober, {
      isWaiting: () => this.pending > 0,
      backend: () => wire.greeting.backend,
      giveUp: (reason) => wire.lose(reason),
    });
  }

  get lost(): ConnectionLostError | undefined {
    return this.isReleased ? this.lostBefore : this.wire.lost;
  }

  async send(options: QueryOptions | string): Promise<Reply> {
    const text = typeof options === 'string' ? options : options.sql;
    const { maxPacket } = this.wire.greeting;
    // The server would drop the connection, which looks like an outage.
    if (text.length * 3 > maxPacket && Buffer.byteLength(text) > maxPacket)
      throw new TooLargeError(
        `The statement is longer than the ${maxPacket} bytes that MySQL's max_allowed_packet allows. Raise that.`,
      );
    return this.waiting(() => this.wire.send(options)).catch((error: unknown) => {
      throw this.judge(error);
    });
  }

  async query({ text }: Statement): Promise<Answer> {
    const [result, fields] = await this.send(rawQuery(text));
    if (!fields) return { names: [], rows: [], matched: (result as ResultSetHeader).affectedRows };
    return { names: fields.map(({ name }) => name), rows: (result as RawRow[]).map(finishing(fields)), matched: 0 };
  }

  run(statement: Statement): Promise<Answer> {
    return this.query(statement);
  }

  columnsOf(text: string): Promise<FieldPacket[]> {
    return this.waiting(() => this.wire.columnsOf(text));
  }

  cursor({ text }: Statement): Promise<Cursor> {
    return this.waiting(() => {
      const cursor = openCursor(this.wire, text, () => this.server.kill('query', this.wire.greeting.backend));
      this.isStreaming = true;
      return Promise.resolve({
        next: (limit) => this.waiting(() => cursor.next(limit)),
        close: () => this.waiting(() => cursor.close()).then(() => void (this.isStreaming = false)),
      });
    });
  }

  async begin({ mark, limitSilence, lockTimeout, readOnly }: BeginOptions): Promise<void> {
    // The server counts whole seconds.
    if (lockTimeout) this.lockTimeout = Math.ceil(lockTimeout / 1000);
    const settings = [
      ...(limitSilence ? this.setting('wait_timeout', SILENCE, WAIT_TIMEOUT) : []),
      ...(lockTimeout ? this.setting('innodb_lock_wait_timeout', this.lockTimeout, 'default') : []),
    ];
    if (settings.length > 0) await this.send(`set ${settings.join()}`);
    this.xid = readOnly ? undefined : `'towpath-${randomUUID()}'`;
    await this.send(readOnly ? 'start transaction read only' : `xa start ${this.xid}`);
    this.isInTransaction = true;
    if (mark !== undefined) await this.mark(mark);
  }

  async mark(mark: bigint): Promise<void> {
    this.undo.add('@towpath = release_all_locks()');
    const [[isTaken, isReadOnly] = []] = (
      await this.query({ text: `select ${this.server.marking(mark)}, @@read_only` })
    ).rows;
    this.isReadOnly = !/^(0|OFF)$/.test(isReadOnly!);
    if (isTaken !== '1')
      throw new ConnectionLostError('Too many earlier owners of this step are still connected to MySQL');
  }

  assertWritable(): void {
    if (!this.isReadOnly) return;
    this.wire.lose(new Error('it is read-only: it is a replica, or read_only is on'));
    this.release(true);
    throw this.lost!;
  }

  async lock(keys: bigint[]): Promise<void> {
    this.undo.add('@towpath = release_all_locks()');
    for (const key of keys) {
      const { rows } = await this.query({ text: `select get_lock(${this.server.lockName(key)}, ${this.lockTimeout})` });
      if (rows[0]![0] !== '1')
        throw Object.assign(new Error('Lock wait timeout exceeded'), { errno: 1205, sqlState: 'HY000' });
    }
  }

  async limitSilence(): Promise<void> {
    await this.send(`set ${this.setting('wait_timeout', SILENCE, WAIT_TIMEOUT).join()}`);
  }

  /** It has no such constraints. */
  checkDeferred(): Promise<void> {
    return Promise.resolve();
  }

  async end(keep: boolean): Promise<void> {
    if (this.isStreaming || (this.undoneBy && !keep)) throw transactionEnded();
    const verb = keep ? 'commit' : 'rollback';
    if (this.xid) await this.send(`xa end ${this.xid}`);
    if (this.isInTransaction) await this.send(this.xid ? `xa ${verb} ${this.xid}${keep ? ' one phase' : ''}` : verb);
    this.isInTransaction = false;
    // Named locks outlive a transaction. It has ended, whatever becomes of this.
    if (this.undo.size > 0 && !this.isTainted)
      await this.send(`set ${[...this.undo].join()}`).catch(() => (this.isTainted = true));
  }

  release(discard: boolean): void {
    if (this.isReleased) return;
    const { server, wire } = this;
    [this.lostBefore, this.isReleased] = [wire.lost, true];
    this.unwatch();
    if (wire.lost) server.pool.distrust();
    // The server would go on with it, and keep its locks, until it had an answer to send.
    else if (this.pending > 0 || this.isStreaming) void server.kill('connection', wire.greeting.backend);
    const keep = !discard && !this.isTainted && !this.isInTransaction;
    // With a goodbye where that can be, or the server logs an aborted connection.
    if (!keep && wire.isAlive && this.pending === 0 && !this.isStreaming) void wire.close();
    if (this.isPooled) server.pool.give(wire, keep);
    else wire.destroy();
  }

  private setting(name: string, value: number, usual: number | string): string[] {
    this.undo.add(`session ${name} = ${usual}`);
    return [`session ${name} = ${value}`];
  }

  private async waiting<T>(work: () => Promise<T>): Promise<T> {
    if (this.isReleased) throw this.lost ?? transactionEnded();
    this.pending++;
    return work().finally(() => this.pending--);
  }

  private judge(error: unknown): unknown {
    const errno = errnoOf(error);
    if (errno === DEADLOCK) this.undoneBy = error;
    if (errno !== NOT_IN_XA) return (this.lastFailure = error);
    // As after a lock timeout, where the server is set to roll everything back.
    if (/ROLLBACK ONLY/.test((error as Error).message)) return (this.undoneBy = this.lastFailure ?? error);
    return new ConfigurationError(
      'MySQL would commit before this statement, as it does before any CREATE, ALTER, DROP or TRUNCATE, and so part ' +
        'the work from its checkpoint. It was not run. Run it in a tasklet with { transaction: false }.',
    );
  }
}
