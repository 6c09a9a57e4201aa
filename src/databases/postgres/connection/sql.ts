import type {
  CustomTypesConfig,
  Submittable,
  QueryArrayConfig,
  QueryArrayResult,
  QueryConfig,
  QueryResult,
  QueryResultRow,
} from 'pg';
// @ts-expect-error pg exports this module, but without types.
import utils from 'pg/lib/utils.js';
import type { Connection } from '../../../jobs/connection.js';
import type { WriteContext } from '../../../jobs/writer.js';

/** What pg sends for a query parameter. */
export const { prepareValue } = utils as { prepareValue: (value: unknown) => string | Buffer | null };

/** Leaves every value as Postgres sent it. Users may have replaced pg's parsers. */
export const AS_TEXT = { getTypeParser: () => (text: string) => text } as CustomTypesConfig;

/** The chunk's transaction, as our own readers and writers see it. One object serves every chunk of a session. */
export interface Sql extends Connection {
  query<Row extends unknown[]>(config: QueryArrayConfig, values?: unknown[]): Promise<QueryArrayResult<Row>>;
  query<Row extends QueryResultRow>(config: string | QueryConfig, values?: unknown[]): Promise<QueryResult<Row>>;
  /** Starts a COPY. The connection serves nothing else until that has ended. */
  submit<Stream extends Submittable>(stream: Stream): Stream;
  /** Whether the step has chosen this setting, rather than found it on the connection. */
  isChosen?(setting: string): boolean;
  /** A count that rises with each transaction, and with whatever is done in it but the statements of towpath's reader. */
  disturbances?(): number;
  /** Says that its writes may change settings, through triggers, so that those are kept from everyone else. */
  expectSettings?(): void;
}

export interface SqlContext extends WriteContext {
  sql: Sql;
}
