// pg has a pipeline mode, but only for a whole connection, and not beside COPY.
import pg, { type Connection, type PoolClient, type QueryConfig, type QueryResult } from 'pg';
import { sha256 } from '../../../jobs/identity.js';
import { prepareValue } from './sql.js';

export type Statement = QueryConfig<unknown[]> & {
  rowMode?: string;
  /** The name under which it is prepared, on a connection that may keep it. */
  preparedAs?: string;
  /** Is given its result before the next statement is run, which may take long. */
  onResult?: (result: QueryResult) => void;
};

interface Gathering extends QueryResult {
  addFields(fields: unknown): void;
  parseRow(cells: unknown): object;
  addCommandComplete(message: unknown): void;
}
const Result = pg.Result as unknown as new (rowMode: string | undefined, types: unknown) => Gathering;

/** A statement that is worth planning only once. */
export function frequent(text: string): Statement {
  return { text, preparedAs: `towpath_${sha256(text).slice(0, 24)}` };
}

export interface Trip {
  /** The names that the connection has prepared, if it may. They are added to. */
  prepared?: Set<string> | undefined;
  /** Is told how many of the statements have succeeded so far. */
  onProgress?: (count: number) => void;
}

/** Runs statements in one round trip. One that fails keeps the rest from running. */
export async function inOneTrip(
  client: PoolClient,
  statements: Statement[],
  { prepared, onProgress }: Trip = {},
): Promise<QueryResult[]> {
  // pg's native client does not show its protocol.
  if (!client.connection) return oneByOne(client, statements);
  const values = statements.map((statement) => (statement.values ?? []).map((value) => prepareValue(value)));
  const results = statements.map(({ rowMode, types }) => new Result(rowMode, types ?? client));
  let at = 0;
  let unparsed: Error | undefined;
  await new Promise<void>((resolve, reject) => {
    const query = {
      // For tracers, which expect every query to have one.
      text: statements.map(({ text }) => text).join('; '),
      // pg wraps this in its query_timeout.
      callback: (error?: Error): void => (error ? reject(error) : resolve()),
      submit(connection: Connection): void {
        connection.stream.cork();
        for (const [index, { text, preparedAs, onResult }] of statements.entries()) {
          const name = (prepared && preparedAs) ?? '';
          if (!prepared?.has(name)) {
            // One that failed may have been prepared all the same.
            if (name) connection.close({ type: 'S', name }, true);
            connection.parse({ name, text, types: [] }, true);
          }
          connection.bind({ statement: name, values: values[index] }, true);
          connection.describe({ type: 'P' }, true);
          connection.execute({}, true);
          if (onResult) connection.flush();
        }
        connection.sync();
        connection.stream.uncork();
      },
      handleRowDescription: ({ fields }: { fields: unknown }): void => results[at]!.addFields(fields),
      handleDataRow({ fields }: { fields: unknown }): void {
        try {
          results[at]!.rows.push(results[at]!.parseRow(fields));
        } catch (error) {
          unparsed ??= error as Error;
        }
      },
      handleCommandComplete(message: unknown): void {
        results[at]!.addCommandComplete(message);
        const { preparedAs, onResult } = statements[at]!;
        if (preparedAs) prepared?.add(preparedAs);
        onResult?.(results[at]!);
        at++;
        onProgress?.(at);
      },
      handleError: (error: Error): void => query.callback(error),
      handleReadyForQuery: (): void => query.callback(unparsed),
    };
    client.query(query);
  });
  return results;
}

async function oneByOne(client: PoolClient, statements: Statement[]): Promise<QueryResult[]> {
  const results: QueryResult[] = [];
  for (const { onResult, ...config } of statements) {
    results.push(await client.query(config));
    onResult?.(results.at(-1)!);
  }
  return results;
}
