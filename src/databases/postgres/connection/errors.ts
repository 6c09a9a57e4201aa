import { causeChain } from '../../../jobs/errors.js';
import { ConnectionLostError, type DatabaseError } from '../../errors.js';

export const INSUFFICIENT_PRIVILEGE = '42501';
export const READ_ONLY = '25006';

/** By SQLSTATE. The first that fits is taken. */
const KINDS: [DatabaseError['kind'], RegExp][] = [
  ['bad-data', /^2[23]/],
  ['contention', /^(40001|40P01)$/],
  ['lock-timeout', /^55P03$/],
  ['cancelled', /^57014$/],
  // 08P01 is left out: from Postgres itself it is a protocol violation, such as too many parameters.
  ['outage', /^(08(?!P01)...|57P0[1235]|53300|25P0[34])$/],
  ['denied', /^42501$/],
  ['never-a-record', /^(0[8A]|2[58]|3[DF]|4[02]|5[3578]|72|F0|XX)/],
];
/** pg gives these no code. */
const LOST_CONNECTION = /^(Connection terminated|Client .* not queryable|timeout exceeded when trying to connect)/;

/** What Postgres says about a statement that it refused. */
export interface PostgresError extends Error {
  code: string;
  severity: string;
  routine?: string;
  detail?: string;
  hint?: string;
  where?: string;
  table?: string;
  constraint?: string;
}

/** The error from Postgres behind `error`, if there is one. Found by shape, since a user's pool may be another copy of pg. */
export function postgresErrorOf(error: unknown): PostgresError | undefined {
  return causeChain(error).find(
    (link): link is PostgresError => link instanceof Error && 'severity' in link && 'code' in link,
  );
}

export function errorIn(error: unknown): DatabaseError | undefined {
  const refusal = postgresErrorOf(error);
  if (!refusal) return undefined;
  const { code, message } = refusal;
  const isPoolers = code === '08P01' && endsConnection(refusal);
  return {
    kind: isPoolers ? 'outage' : (KINDS.find(([, states]) => states.test(code))?.[0] ?? 'other'),
    code,
    message,
  };
}

export function isDisconnection(error: unknown): boolean {
  return error instanceof Error && LOST_CONNECTION.test(error.message);
}

export function connectionLost(cause: unknown): ConnectionLostError {
  return new ConnectionLostError('No connection to Postgres', { cause });
}

/** The connection has reached a server that takes no writes, as during a failover. A new one may reach another. */
export class ReadOnlyError extends ConnectionLostError {
  override name = 'ReadOnlyError';

  constructor() {
    super('Postgres is read-only: it is a standby, or default_transaction_read_only is on');
  }
}

/** Whether nothing more can be expected of the connection on which this error came. */
export function endsConnection(error: unknown): boolean {
  const refusal = postgresErrorOf(error);
  // A pool's query_timeout gives up on a statement that still runs.
  if (!refusal) return error instanceof Error && error.message === 'Query read timeout';
  // A pooler calls all its own errors protocol violations. Postgres names the routine that found a real one.
  return /^(FATAL|PANIC)$/.test(refusal.severity) || (refusal.code === '08P01' && refusal.routine === undefined);
}
