import type { ResultSetHeader } from 'mysql2';
import { DataSourceError, RecordError } from '../../../jobs/errors.js';
import type { SqlContext } from '../../generic/link.js';
import type { InsertOptions, Loader, Piece, Relation } from '../../generic/tables/dialect.js';
import { errnoOf, errorIn, mysqlErrorOf, SEVERAL_ROWS } from '../connection/errors.js';
import type { MysqlLink } from '../connection/link.js';
import { insertText } from './insert-sql.js';
import { Returner } from './returning.js';

const [FEWEST_ROWS, MOST_ROWS] = [50, 2000];

interface Running {
  piece: Piece;
  from: number;
  to: number;
  failure: Promise<{ error: unknown } | undefined>;
}

/** A statement that fails leaves nothing behind, so bad rows are found by halving it, with no savepoint. */
export class InsertLoader implements Loader {
  /** How many statements have failed. */
  failures = 0;
  private running: Running | undefined;
  /** How many rows a statement takes: few after a refusal, since all of them are then sent again. */
  private appetite = MOST_ROWS;
  private readonly returner: Returner | undefined;

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions,
    private readonly context: SqlContext<MysqlLink>,
  ) {
    const { returning } = options;
    this.returner = returning && new Returner(relation, options, returning.fields);
  }

  get busy(): boolean {
    return this.running !== undefined;
  }

  /** Whether no statement has failed of late. */
  get isAtEase(): boolean {
    return this.appetite === MOST_ROWS;
  }

  async add(piece: Piece): Promise<void> {
    const { sql } = this.context;
    for (let from = 0, to; from < piece.rows.length; from = to) {
      to = this.endOfRun(piece, from);
      const insert = this.plan(piece, from, to);
      await this.flush();
      // Node is about to be busy, and the server must not wait for it.
      await new Promise<void>((onSent) => {
        const done = sql.use((link) => insert(link, onSent));
        const failure = done
          .then(
            () => undefined,
            (error: unknown) => ({ error }),
          )
          .finally(onSent);
        this.running = { piece, from, to, failure };
      });
    }
  }

  async flush(): Promise<void> {
    if (!this.running) return;
    const { piece, from, to, failure } = this.running;
    const failed = await failure;
    this.running = undefined;
    this.appetite = failed
      ? Math.max(FEWEST_ROWS, (to - from) >>> 2)
      : Math.min(MOST_ROWS, Math.ceil(this.appetite * 1.25));
    if (!failed) return;
    this.failures++;
    await this.isolate(piece, from, to, failed.error);
  }

  private insert(piece: Piece, from: number, to: number): Promise<void> {
    return this.context.sql
      .use(this.plan(piece, from, to))
      .catch((error: unknown) => this.isolate(piece, from, to, error));
  }

  private async isolate(piece: Piece, from: number, to: number, thrown: unknown): Promise<void> {
    const error = this.explained(thrown);
    if (!this.context.isBadRecord(error)) throw error;
    if (to - from === 1) return this.context.refuse(piece.ordinals[from]!, error);
    const middle = (from + to) >>> 1;
    await this.insert(piece, from, middle);
    await this.insert(piece, middle, to);
  }

  private plan(piece: Piece, from: number, to: number): (link: MysqlLink, onSent?: () => void) => Promise<void> {
    const rows = piece.rows.slice(from, to);
    const text = insertText(this.relation, this.options, rows, piece.overwrites[from]);
    return async (link, onSent) => {
      const sent = link.send(text);
      onSent?.();
      const [header] = await sent;
      const found = (await this.returner?.find(link, rows, header as ResultSetHeader).catch(afterWriting)) ?? [];
      for (const [at, values] of found.entries()) this.options.returning!.report(piece.ordinals[from + at]!, values);
    };
  }

  private endOfRun({ rows, overwrites }: Piece, from: number): number {
    const way = this.returner?.wayOf(rows[from]!);
    const end = way === 'alone' ? from + 1 : Math.min(rows.length, from + this.appetite);
    let to = from + 1;
    while (to < end && overwrites[to] === overwrites[from] && this.returner?.wayOf(rows[to]!) === way) to++;
    return to;
  }

  private explained(error: unknown): unknown {
    const target = this.options.conflict?.target.map(({ name }) => name).join(', ');
    if (target && errnoOf(error) === SEVERAL_ROWS)
      return new RecordError(
        `Duplicate entry: a row of ${this.relation.quoted} with another (${target}) has one of its unique values.`,
      );
    const refusal = mysqlErrorOf(error);
    // That is its place in our statement, and not in the user's input.
    if (refusal) refusal.message = refusal.message.replace(/ at row \d+$/, '');
    return error;
  }
}

/** The rows are in, so this must not pass for their refusal. */
function afterWriting(error: unknown): never {
  const isRefusal = error instanceof RecordError || errorIn(error)?.kind === 'bad-data';
  throw isRefusal
    ? new DataSourceError(`The rows that were written could not be found again: ${(error as Error).message}`)
    : error;
}
