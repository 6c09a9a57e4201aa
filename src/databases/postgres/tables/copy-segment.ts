import { from as copyFrom, type CopyStreamQuery } from 'pg-copy-streams';
import type { Sql } from '../connection/sql.js';
import type { Lines } from './copy-lines.js';

/** Undoes a segment that failed. */
export const UNDO_SEGMENT = 'rollback to savepoint towpath_copy; release savepoint towpath_copy';

/** One COPY under a savepoint, with the lines that it was sent. */
export class CopySegment {
  readonly parts: Lines[] = [];
  rows = 0;
  bytes = 0;
  /** Set as soon as Postgres objects. The stream must not be touched after that: it has let go of its connection. */
  error: Error | undefined;
  private readonly stream: CopyStreamQuery;
  private writing: Promise<void> | undefined;
  private ending: Promise<void> | undefined;
  private wake = (): void => {};

  constructor(
    sql: Sql,
    readonly statement: string,
    afterFailure = false,
  ) {
    // In one message, the savepoints cost no round trip.
    const undo = afterFailure ? `${UNDO_SEGMENT}; ` : '';
    const stream = copyFrom(`${undo}savepoint towpath_copy; ${statement}; release savepoint towpath_copy`);
    stream.on('error', (error) => {
      this.error ??= error;
      this.wake();
    });
    this.stream = sql.submit(stream);
  }

  /** Waits only until the socket has taken the lines before these, so the next can be made while the COPY starts. */
  async send(lines: Lines): Promise<void> {
    this.parts.push(lines);
    this.rows += lines.ordinals.length;
    this.bytes += lines.bytes.length;
    await this.writing;
    this.writing = this.until((done) => this.stream.write(lines.bytes, done));
  }

  /** Whether it has ended with fewer rows stored than sent. */
  get fellShort(): boolean {
    return !this.error && this.stream.rowCount < this.rows;
  }

  get isSealed(): boolean {
    return this.ending !== undefined;
  }

  /** Says that no more lines will come, and leaves Postgres at work on them. */
  async seal(): Promise<void> {
    await this.writing;
    this.ending ??= this.until((done) => this.stream.end(done));
  }

  /** Resolves when Postgres has stored every line, or `error` is set. */
  async end(): Promise<void> {
    await this.seal();
    return this.ending;
  }

  /** Frees the connection, without waiting for it. */
  abort(): void {
    if (!this.error) this.stream.destroy();
  }

  private until(start: (done: () => void) => void): Promise<void> {
    if (this.error) return Promise.resolve();
    return new Promise((resolve) => {
      this.wake = resolve;
      start(() => resolve());
    });
  }
}
