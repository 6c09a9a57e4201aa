// The settings that every transaction of towpath's fixes for itself. They are local, so they suit a pooler and are gone
// when it ends. docs/postgres-settings.md says why each is here, and why the others are not.
import type { Settings } from '../../step-connection.js';

const now = (name: string): string => `pg_catalog.current_setting('${name}', true)`;

/** What decides how values are spelt and whether rows are found, as SQL. */
const FOR_VALUES = {
  // The order of day and month stays as it is, for the user's own text.
  datestyle: "'ISO'",
  intervalstyle: "'postgres'",
  extra_float_digits: "'3'",
  bytea_output: "'hex'",
  client_encoding: "'UTF8'",
  array_nulls: "'on'",
  xmloption: "'content'",
  quote_all_identifiers: "'off'",
  gin_fuzzy_search_limit: "'0'",
  exit_on_error: "'off'",
  // Temporal is told of a commit, so a crash must not take it back.
  synchronous_commit: `coalesce(nullif(${now('synchronous_commit')}, 'off'), 'on')`,
};

const [STATEMENT, LOCK] = [now('statement_timeout'), now('lock_timeout')];

/** A COPY stays open while processors run, and a scan takes what it takes. Only a wait for a lock stays bounded. */
const FOR_TIME = {
  lock_timeout: `case when ${STATEMENT} <> '0' and (${LOCK} = '0' or ${STATEMENT}::interval < ${LOCK}::interval) then ${STATEMENT} else ${LOCK} end`,
  statement_timeout: "'0'",
  idle_in_transaction_session_timeout: "'0'",
  transaction_timeout: "'0'",
};

/** As from Postgres 17. */
const MAY_BE_UNKNOWN = 'transaction_timeout';

function pin([name, value]: [string, string], isLocal: boolean): string {
  const call = `pg_catalog.set_config('${name}', ${value}, ${isLocal})`;
  return name === MAY_BE_UNKNOWN ? `case when ${now(name)} is not null then ${call} end` : call;
}

const PINS = Object.entries({ ...FOR_VALUES, ...FOR_TIME });

/** Pins the settings, and gives one cell for `greetingOf`. Arguments are evaluated from left to right. */
export const GREETING = `select pg_catalog.json_build_array(${[
  'pg_catalog.pg_backend_pid()',
  'extract(epoch from pg_catalog.transaction_timestamp())',
  `pg_catalog.pg_is_in_recovery() or ${now('default_transaction_read_only')} = 'on'`,
  ...PINS.map(([name]) => now(name)),
  ...PINS.map((entry) => pin(entry, true)),
].join()}) as greeting`;

/** For a connection that runs the user's statements alone, outside any transaction, and is then closed. */
export const PIN_FOR_SESSION = `select ${Object.entries(FOR_VALUES)
  .map((entry) => pin(entry, false))
  .join()}`;

/** Only the role that logged in may see and end its other connections, and it may have been told to act as another. */
export const AS_LOGIN_ROLE = "select pg_catalog.set_config('role', 'none', true)";

/** How a transaction found its connection. */
export interface Greeting {
  /** A condition on `pg_stat_activity` that this transaction alone meets. */
  backend: string;
  /** Whether the server takes no writes. */
  isReadOnly: boolean;
  /** Whether a pooler stands between: the connection was given another process id than the one that serves it. */
  isPooled: boolean;
  /** The pinned settings as they were, and as they are. */
  before: Settings;
  pinned: Settings;
}

export function greetingOf(cell: string, processId: unknown): Greeting {
  const [pid, began, isReadOnly, ...values] = JSON.parse(cell) as [number, number, boolean, ...(string | null)[]];
  const settings = (first: number): Settings =>
    new Map(PINS.flatMap(([name], at) => (values[first + at] == null ? [] : [[name, values[first + at]!]])));
  const isSame = `abs(extract(epoch from xact_start) - ${Number(began)}) < 0.0001`;
  return {
    backend: `pid = ${Number(pid)} and (state = 'disabled' or ${isSame})`,
    isReadOnly,
    isPooled: pid !== processId,
    before: settings(0),
    pinned: settings(PINS.length),
  };
}
