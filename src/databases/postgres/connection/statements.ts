import type { Pool, QueryConfig, QueryResult } from 'pg';
import type { Connection } from '../../../jobs/connection.js';
import type { Sql } from './sql.js';
import { LIMIT_SILENCE, Transaction } from './transaction.js';

export type Statements = Connection & Pick<Sql, 'query'>;

/** Gives each statement a transaction of its own, and so the pinned settings and the watch for silence. */
export function statementsOn(pool: Pool, prelude = LIMIT_SILENCE): Statements {
  const query = async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
    const [transaction] = await Transaction.begin(pool, prelude);
    try {
      const result = await transaction.query(config, values);
      if (result.command !== 'SELECT') await transaction.commit();
      return result;
    } finally {
      await transaction.rollback();
    }
  };
  return { dialect: 'postgres', query: query as Sql['query'], attempt: (work) => work() };
}
