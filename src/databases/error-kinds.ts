// Every driver is asked, since an error may come from a database that the user's code has connected to by itself.
import { causeChain } from '../jobs/errors.js';
import { DRIVERS } from './drivers.js';
import { ConnectionLostError, type DatabaseError } from './errors.js';

/** The server's refusal behind `error`, if there is one. */
export function databaseErrorOf(error: unknown): DatabaseError | undefined {
  return DRIVERS.map((driver) => driver.errorIn(error)).find(Boolean);
}

export function hasKind(error: unknown, ...kinds: DatabaseError['kind'][]): boolean {
  const found = databaseErrorOf(error);
  return found !== undefined && kinds.includes(found.kind);
}

/** Whether a database cannot be reached. */
export function isDatabaseOutage(error: unknown): boolean {
  const isLost = (cause: unknown): boolean =>
    cause instanceof ConnectionLostError || DRIVERS.some((driver) => driver.isDisconnection(cause));
  return hasKind(error, 'outage') || causeChain(error).some(isLost);
}

/** Whether the database's trouble may pass by itself. */
export function isPassing(error: unknown): boolean {
  return isDatabaseOutage(error) || hasKind(error, 'contention', 'lock-timeout', 'cancelled');
}
