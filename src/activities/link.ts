import { drizzle } from 'drizzle-orm/node-postgres';
import type { Pool, QueryConfig, QueryResult } from 'pg';
import type { StepContext } from '../jobs/context.js';
import type { Sql } from '../jobs/sql.js';
import type { Run } from './run.js';
import { transactionVerb } from './transaction-control.js';

/**
 * What stands behind `ctx.db`: whichever transaction is current. It is cut after a rollback, so that code left over
 * from a failed attempt cannot write into the next.
 */
export class Link {
  transaction: Sql | undefined;
  /** Awaited before each statement that comes through `gated`. `begins` is true for a `db.transaction()`. */
  gate: ((begins: boolean) => Promise<void> | undefined) | undefined;
  /** For the writer, which may be what the gate is waiting for. */
  readonly direct = this.sql(false);
  /** For readers, processors and tasklets. */
  readonly gated = this.sql(true);
  private depth = 0;

  private sql(isGated: boolean): Sql {
    const query = async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
      const verb = transactionVerb(typeof config === 'string' ? config : config.text);
      const begins = verb !== undefined && /^(begin|start)/.test(verb);
      if (isGated) await this.gate?.(begins);
      return verb === undefined ? this.current().query(config, values) : this.asSavepoint(verb, begins);
    };
    return {
      query: query as Sql['query'],
      submit: (stream) => this.current().submit(stream),
      attempt: async (work) => {
        if (isGated) await this.gate?.(false);
        return this.current().attempt(work);
      },
    };
  }

  /** A COMMIT by the user's code would part the data from its checkpoint. */
  private async asSavepoint(verb: string, begins: boolean): Promise<QueryResult> {
    if (!begins && this.depth === 0) {
      throw new Error(
        `${verb.toUpperCase()} cannot be run through ctx.db: towpath commits your work together with its checkpoint.`,
      );
    }
    const end = /^(commit|end)/.test(verb) ? 'release towpath_user' : 'rollback to towpath_user; release towpath_user';
    const result = await this.current().query(begins ? 'savepoint towpath_user' : end);
    // Only now: Drizzle follows a failed commit with a rollback.
    this.depth += begins ? 1 : -1;
    return result;
  }

  private current(): Sql {
    if (this.transaction) return this.transaction;
    throw new Error('ctx.db was used outside its chunk or tasklet. Await every query before your function returns.');
  }
}

/** Drizzle with the user's options. */
export function userDatabase({ deps, job }: Run, sql: Pick<Sql, 'query'>): StepContext['db'] {
  const options = deps.config.drizzle;
  return drizzle({ ...options, schema: job.schema ?? options?.schema, client: sql as Pool });
}
