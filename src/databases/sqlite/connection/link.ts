// A transaction takes the file's write lock only when it first needs it. Until then it reads what others commit.
import { DataSourceError } from '../../../jobs/errors.js';
import { type ConnectionLostError, transactionEnded } from '../../errors.js';
import type { Answer, Cursor, Link, Statement } from '../../generic/link.js';
import type { RawRow } from '../../tables/terms.js';
import type { BeginOptions } from '../../transaction.js';
import type { Outcome, Requests } from '../host/protocol.js';
import { byName } from '../speech.js';
import { errorIn, lockTimeout } from './errors.js';
import { type Host, LOCK_TIMEOUT } from './host.js';
import type { Writers } from './writers.js';

const SILENCE = 10_000;

export interface Holding {
  writers: Writers;
  /** In milliseconds. */
  lease: number;
  giveBack(keep: boolean): void;
}

type Asking = <Name extends keyof Requests>(
  name: Name,
  ...args: Parameters<Requests[Name]>
) => Promise<ReturnType<Requests[Name]>>;

const answerOf = ({ names, rows, changes }: Outcome): Answer => ({ names, rows: rows as RawRow[], matched: changes });

export class SqliteLink implements Link {
  undoneBy: unknown;
  /** Closes the connection at the end, since it carries something that must not reach the pool's next user. */
  isTainted = false;
  private options: BeginOptions | undefined;
  private endTurn: (() => void) | undefined;
  private hasCursor = false;
  private isReleased = false;
  private lostBefore: ConnectionLostError | undefined;
  private readonly leaving = new AbortController();

  constructor(
    private readonly host: Host,
    private readonly holding: Holding,
  ) {}

  get lost(): ConnectionLostError | undefined {
    return this.isReleased ? this.lostBefore : this.host.lost;
  }

  get isBegun(): boolean {
    return this.options !== undefined;
  }

  get hasLock(): boolean {
    return this.endTurn !== undefined;
  }

  readonly reading: Asking = async (name, ...args) => this.ask(name, args, this.patience);

  /** With the write lock, which is then kept until the transaction ends. */
  readonly writing: Asking = async (name, ...args) => {
    const deadline = performance.now() + this.patience;
    try {
      if (!this.endTurn && !this.options?.readOnly) {
        if (this.isReleased || this.lost) throw this.lost ?? transactionEnded();
        const isBrief = this.options?.limitSilence ?? !this.options;
        this.endTurn = await this.holding.writers.turn(isBrief, this.patience, this.leaving.signal);
        if (this.isReleased) throw this.lost ?? transactionEnded();
        this.renewLease();
        if (this.options)
          await this.ask('run', [{ text: 'begin immediate', values: [] }, true], deadline - performance.now());
      }
      return await this.ask(name, args, deadline - performance.now());
    } finally {
      if (this.isReleased || !this.host.inTransaction) this.leaveTurn();
    }
  };

  async query({ text, values }: Statement): Promise<Answer> {
    return answerOf(await this.reading('run', { text, values: byName(values) }, true));
  }

  async run({ text, values }: Statement): Promise<Answer> {
    return answerOf(await this.writing('run', { text, values: byName(values) }, true));
  }

  async cursor({ text, values }: Statement): Promise<Cursor> {
    this.hasCursor = true;
    await this.reading('openCursor', { text, values: byName(values) });
    return { next: (limit) => this.reading('next', limit), close: () => this.closeCursor() };
  }

  async begin(options: BeginOptions): Promise<void> {
    this.options = options;
    if (options.mark !== undefined) this.mark(options.mark);
    if (options.readOnly) await this.query({ text: 'pragma query_only = on' });
  }

  mark(mark: bigint): void {
    this.holding.writers.marked.set(this.evict, mark);
  }

  assertWritable(): void {
    // A file has no replica to fail over to.
  }

  /** The write lock stands for all. */
  async lock(): Promise<void> {
    await this.run({ text: 'select 1' });
  }

  limitSilence(): Promise<void> {
    this.options = { ...this.options, limitSilence: true };
    if (this.endTurn) this.renewLease();
    return Promise.resolve();
  }

  async checkDeferred(): Promise<void> {
    if (this.host.inTransaction) await this.reading('checkDeferred');
  }

  async end(keep: boolean): Promise<void> {
    if (this.lost) throw this.lost;
    if (this.hasCursor) await this.closeCursor();
    if (this.host.inTransaction) await this.query({ text: keep ? 'commit' : 'rollback' });
    this.leaveTurn();
    if (this.options?.readOnly) await this.query({ text: 'pragma query_only = off' });
    this.options = undefined;
  }

  release(discard: boolean): void {
    if (this.isReleased) return;
    this.leaveTurn();
    [this.lostBefore, this.isReleased] = [this.host.lost, true];
    this.holding.writers.marked.delete(this.evict);
    this.leaving.abort(this.lost ?? transactionEnded());
    this.holding.giveBack(!discard && !this.isTainted && !this.isBegun && !this.hasCursor && !this.host.inTransaction);
  }

  private readonly evict = (): void => {
    this.host.destroy('its work was taken over');
    this.release(true);
  };

  private get patience(): number {
    return this.options?.lockTimeout ?? LOCK_TIMEOUT;
  }

  private renewLease(): void {
    this.host.lease(this.options?.limitSilence ? SILENCE : this.holding.lease);
  }

  private leaveTurn(): void {
    const { endTurn } = this;
    this.endTurn = undefined;
    if (endTurn && !this.isReleased) this.host.lease(0);
    endTurn?.();
  }

  private async closeCursor(): Promise<void> {
    await this.reading('closeCursor');
    this.hasCursor = false;
  }

  private async ask<Name extends keyof Requests>(
    name: Name,
    args: Parameters<Requests[Name]>,
    patience: number,
  ): Promise<ReturnType<Requests[Name]>> {
    if (this.isReleased) throw this.lost ?? transactionEnded();
    const wasOpen = this.host.inTransaction;
    try {
      return await this.host.ask(name, args, patience);
    } catch (error) {
      const refusal = errorIn(error);
      if (refusal?.kind === 'lock-timeout') throw lockTimeout();
      if (!refusal || !wasOpen || this.host.inTransaction) throw error;
      throw (this.undoneBy = refusal.kind === 'bad-data' ? undoneWhole(refusal.message) : error);
    }
  }
}

/** Has no `cause`, which would pass for one record's fault. */
function undoneWhole(reason: string): DataSourceError {
  return new DataSourceError(
    `SQLite undid the whole transaction for one row (${reason}), as RAISE(ROLLBACK) and ON CONFLICT ROLLBACK have it do. ` +
      'Change that to ABORT, or correct the record, and run again to resume.',
  );
}
