import { causeChain, postgresErrorOf } from '../../../jobs/errors.js';

/** 08P01 is left out: from Postgres itself it is a protocol violation, such as too many parameters. */
const OUTAGE = /^(08(?!P01)...|57P0[1235]|53300|25P0[34])$/;
const CONTENTION = /^(40001|40P01)$/;
/** A lock was not to be had in time, or a statement was cancelled. */
const TIMEOUT = /^(55P03|57014)$/;
/** pg gives these no code. */
const LOST_CONNECTION = /^(Connection terminated|Client .* not queryable|timeout exceeded when trying to connect)/;

/** No connection could be had, or it broke. Never the fault of a record, whatever a step's policies list. */
export class ConnectionLostError extends Error {
  override name = 'ConnectionLostError';

  constructor(cause: unknown, message = 'No connection to Postgres') {
    super(message, { cause });
  }
}

/** The connection has reached a server that takes no writes, as during a failover. A new one may reach another. */
export class ReadOnlyError extends ConnectionLostError {
  override name = 'ReadOnlyError';

  constructor() {
    super(undefined, 'Postgres is read-only: it is a standby, or default_transaction_read_only is on');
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

export function hasState(error: unknown, states: RegExp): boolean {
  return states.test(postgresErrorOf(error)?.code ?? '');
}

/** Whether a database cannot be reached, be it towpath's or one that the user's code connects to. */
export function isDatabaseOutage(error: unknown): boolean {
  const isLost = (link: unknown): boolean =>
    link instanceof ConnectionLostError || (link instanceof Error && LOST_CONNECTION.test(link.message));
  return (
    hasState(error, OUTAGE) || (hasState(error, /^08P01$/) && endsConnection(error)) || causeChain(error).some(isLost)
  );
}

export function isContention(error: unknown): boolean {
  return hasState(error, CONTENTION);
}

/** Whether the database's trouble may pass by itself. */
export function isPassing(error: unknown): boolean {
  return isDatabaseOutage(error) || isContention(error) || hasState(error, TIMEOUT);
}
