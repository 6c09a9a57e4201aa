import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Sql } from '../connection/sql.js';
import type { Answer } from './select-list.js';
import type { Statement } from './statement.js';

/** If pages come further apart than this many milliseconds there is little to gain, and one would grow stale. */
const QUICK = 50;
/** After so many in a row that were not used, no more are fetched. */
const PATIENCE = 3;

/**
 * Has Postgres find the next page while Node works on this one. It is used only if nothing else has happened on the
 * connection meanwhile, so no write of the step's can have changed it.
 */
export class PageAhead {
  /** Whether the connection has served only the reader since the page before. */
  isUndisturbed = false;
  private last: { disturbances: number | undefined; limit: number; at: number } | undefined;
  private isSteady = false;
  private early: { statement: Statement; answer: Promise<Answer> } | undefined;
  private unused = 0;

  constructor(
    private readonly sql: Sql,
    private readonly run: (statement: Statement) => Promise<Answer>,
  ) {}

  /** A page of up to `limit` rows is wanted. */
  turn(limit: number): void {
    const { last } = this;
    const now = { disturbances: this.sql.disturbances?.(), limit, at: performance.now() };
    this.isUndisturbed = now.disturbances !== undefined && now.disturbances === last?.disturbances;
    this.isSteady = this.isUndisturbed && limit === last!.limit && now.at - last!.at < QUICK;
    this.last = now;
  }

  async answer(statement: Statement): Promise<Answer> {
    const { early } = this;
    const fits = early && this.isUndisturbed && isSame(early.statement, statement);
    if (!fits) return this.drop().then(() => this.run(statement));
    [this.early, this.unused] = [undefined, 0];
    return early.answer;
  }

  /** Sends the statement that is likely to come next, if that seems worthwhile. */
  async foresee(write: () => Statement | undefined): Promise<void> {
    const statement = this.isSteady && this.unused < PATIENCE && write();
    if (!statement) return;
    this.early = { statement, answer: this.run(statement) };
    this.early.answer.catch(() => undefined);
    // Until it has left, so that it cannot come after another's statement.
    await nextTurn();
  }

  /** Throws if the page has failed, since that has spoilt the transaction. */
  async drop(): Promise<void> {
    const { early } = this;
    if (!early) return;
    this.early = undefined;
    this.unused++;
    await early.answer;
  }
}

function isSame(a: Statement, b: Statement): boolean {
  return a.text === b.text && a.values.every((value, at) => value === b.values[at]);
}
