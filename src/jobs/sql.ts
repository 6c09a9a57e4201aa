import type { Submittable, QueryArrayConfig, QueryArrayResult, QueryConfig, QueryResult, QueryResultRow } from 'pg';

/** The chunk's transaction, as our own readers and writers see it. One object serves every chunk of a session. */
export interface Sql {
  query<Row extends unknown[]>(config: QueryArrayConfig, values?: unknown[]): Promise<QueryArrayResult<Row>>;
  query<Row extends QueryResultRow>(config: string | QueryConfig, values?: unknown[]): Promise<QueryResult<Row>>;
  /** Starts a COPY. The connection serves nothing else until that has ended. */
  submit<Stream extends Submittable>(stream: Stream): Stream;
  /** Runs `work` under a savepoint: if it throws, all that it wrote is undone and the transaction goes on. */
  attempt<T>(work: () => Promise<T>): Promise<T>;
  /** Whether the step has chosen this setting, rather than found it on the connection. */
  isChosen?(setting: string): boolean;
  /** Says that its writes may change settings, through triggers, so that those are kept from everyone else. */
  expectSettings?(): void;
}
