import { drizzle, NodePgSession, NodePgTransaction } from 'drizzle-orm/node-postgres';
import type { PgDialect, PgTransactionConfig } from 'drizzle-orm/pg-core';
import type { Pool, QueryConfig, QueryResult } from 'pg';
import type { Config } from '../../../jobs/config.js';
import type { StepContext } from '../../../jobs/context.js';
import type { Calls as AnyCalls, Party, Runner as AnyRunner, Scope } from '../../calls.js';
import type { Ending as AnyEnding } from '../../transaction.js';
import { checkModes } from '../../transaction-modes.js';
import { modesOf, transactionVerb } from './transaction-control.js';

type Statement = [config: string | QueryConfig, values?: unknown[]];
export type Calls = AnyCalls<Statement, QueryResult>;
export type Runner = AnyRunner<Statement, QueryResult>;
export type Ending = AnyEnding<QueryResult>;

type Database = StepContext['db'];
type SessionArguments = ConstructorParameters<typeof NodePgSession>;
/** What Drizzle makes a transaction from. It offers no public way to ask. */
type Internals = { dialect: PgDialect; session: { schema: SessionArguments[2]; options: SessionArguments[3] } };

const MODES = {
  isolationLevel: ['read uncommitted', 'read committed', 'repeatable read', 'serializable'],
  accessMode: ['read only', 'read write'],
  deferrable: [true, false],
};

function modesFor(config: PgTransactionConfig = {}): string {
  checkModes(config, MODES);
  const { isolationLevel, accessMode, deferrable } = config;
  return [isolationLevel && `isolation level ${isolationLevel}`, accessMode, deferrable && 'deferrable']
    .filter(Boolean)
    .join(' ');
}

/** What stands for the connection in Drizzle. A COMMIT by the user's code would part the data from its checkpoint. */
function clientOf(calls: Calls, party: Party, bound: Scope | undefined, passesControl: boolean): Pool {
  const query = async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
    const text = typeof config === 'string' ? config : config.text;
    const verb = passesControl ? undefined : transactionVerb(text);
    if (verb === undefined) return calls.query(party, bound, config, values);
    if (/^(begin|start)/.test(verb)) {
      await calls.begin(party, bound, modesOf(text));
      return { command: 'BEGIN', rowCount: null, oid: 0, rows: [], fields: [] };
    }
    const isChained = /\band\s+chain\b/i.test(modesOf(text));
    const ending = isChained ? undefined : calls.end(party, bound, /^(commit|end)/.test(verb));
    if (ending) return ending;
    throw new Error(
      `${verb.toUpperCase()} cannot be run through ctx.db: towpath commits your work together with its checkpoint.`,
    );
  };
  return { query } as Pool;
}

/** Drizzle with the user's options. `passesControl` sends BEGIN and COMMIT statements as they are. */
export function userDatabase(options: Config['drizzle'], calls: Calls, party: Party, passesControl = false): Database {
  const client = (bound?: Scope): Pool => clientOf(calls, party, bound, passesControl);
  const db: Database = drizzle({ ...options, client: client() });
  const { dialect, session } = db as unknown as Internals;

  // Drizzle's own would give every transaction the same connection and savepoint names.
  function transacting<T extends Pick<Database, 'transaction'>>(target: T, bound?: Scope): T {
    target.transaction = async (work, config) =>
      calls.transaction(party, bound, modesFor(config), (scope) => {
        const inner = new NodePgSession(client(scope), dialect, session.schema, session.options);
        const tx = new NodePgTransaction(dialect, inner, session.schema) as unknown as Parameters<typeof work>[0];
        return work(transacting(tx, scope));
      });
    return target;
  }
  return transacting(db);
}
