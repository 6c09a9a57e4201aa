import { writeIsolating } from '../../../jobs/isolate.js';
import type { SqlContext } from '../connection/sql.js';
import type { Statement } from './statement.js';

/** Gives the statements, at least one, that write the rows `from` up to `to` of a piece. */
export type Plan = (from: number, to: number) => Statement[];

interface Running {
  plan: Plan;
  ordinals: number[];
  failure: Promise<{ error: unknown } | undefined>;
}

/**
 * Writes each piece under a savepoint, and leaves its last statement running while Node prepares the next piece.
 * Nothing is ever sent from the background, where it could land after the chunk's rollback.
 */
export class InsertLoader {
  private running: Running | undefined;

  constructor(
    private readonly context: SqlContext,
    /** Called when a statement has stored fewer rows than it was given. */
    private readonly onShortfall: () => void,
  ) {}

  get busy(): boolean {
    return this.running !== undefined;
  }

  async add(plan: Plan, ordinals: number[]): Promise<void> {
    const statements = plan(0, ordinals.length);
    await this.flush();
    await this.context.sql.query('savepoint towpath_insert');
    const last = statements.pop()!;
    const failed = await this.attempt(statements);
    this.running = { plan, ordinals, failure: failed ? Promise.resolve(failed) : this.attempt([last]) };
  }

  async flush(): Promise<void> {
    if (!this.running) return;
    const { context } = this;
    const { plan, ordinals, failure } = this.running;
    const failed = await failure;
    this.running = undefined;
    if (!failed) {
      await context.sql.query('release savepoint towpath_insert');
      return;
    }
    if (!context.isBadRecord(failed.error)) throw failed.error;
    await context.sql.query('rollback to savepoint towpath_insert; release savepoint towpath_insert');
    const write = (from: number, to: number): Promise<void> => this.run(plan(from, to));
    const middle = ordinals.length >>> 1;
    await writeIsolating(context, ordinals, write, 0, middle);
    await writeIsolating(context, ordinals, write, middle);
  }

  private attempt(statements: Statement[]): Running['failure'] {
    return this.run(statements).then(
      () => undefined,
      (error: unknown) => ({ error }),
    );
  }

  private async run(statements: Statement[]): Promise<void> {
    for (const { text, values, rows = 0 } of statements) {
      const { rowCount } = await this.context.sql.query(text, values);
      if ((rowCount ?? 0) < rows) this.onShortfall();
    }
  }
}
