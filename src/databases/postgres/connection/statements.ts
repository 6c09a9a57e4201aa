import type { Pool, QueryConfig, QueryResult } from 'pg';
import type { Connection } from '../../../jobs/connection.js';
import type { Sql } from './sql.js';
import { LIMIT_SILENCE, Transaction } from './transaction.js';

export type Statements = Connection & Pick<Sql, 'query'>;

const ONE_SELECT = /^\s*select\b[^;]*;?\s*$/;

/** Gives each statement a transaction of its own, and so the pinned settings and the watch for silence. */
export function statementsOn(pool: Pool, prelude?: string): Statements {
  const query = async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
    const statement = typeof config === 'string' ? { text: config } : config;
    if (ONE_SELECT.test(statement.text)) {
      const own = { ...statement, values: values ?? statement.values };
      return Transaction.read(pool, prelude ? [{ text: prelude }, own] : [own]);
    }
    const [transaction] = await Transaction.begin(pool, [{ text: prelude ?? LIMIT_SILENCE }]);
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
