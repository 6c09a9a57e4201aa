import { causeChain } from '../../../jobs/errors.js';
import { ConnectionLostError, type DatabaseError } from '../../errors.js';

export const DUPLICATE = 1062;
export const NO_SUCH_TABLE = 1146;
export const DEADLOCK = 1213;
export const SEVERAL_ROWS = 1242;
export const INTERRUPTED = 1317;
/** A statement that would commit, or anything in a transaction that has been rolled back. */
export const NOT_IN_XA = 1399;
const SIGNALLED = 1644;

/** By number, since bad data has states such as 01000 and HY000, and an ambiguous column has 23000. */
const KINDS: [DatabaseError['kind'], number[]][] = [
  [
    'bad-data',
    [1048, DUPLICATE, 1216, 1217, 1263, 1264, 1265, 1292, 1300, 1364, 1365, 1366, 1367, 1369, 1406, 1411, 1416],
  ],
  ['bad-data', [1451, 1452, 1526, 1586, 1690, 3140, 3157, 3819, 3854, 3903, 3988, 4025, 4078]],
  ['contention', [1020, DEADLOCK, 1402, 1412, 1613, 1614, 3058]],
  ['lock-timeout', [1205, 3572]],
  ['cancelled', [INTERRUPTED, 1969, 3024]],
  ['outage', [1040, 1047, 1053, 1152, 1158, 1159, 1160, 1161, 1203, 1226, 1836, 1927, 3169, 4031]],
  ['denied', [1044, 1045, 1142, 1143, 1227, 1370]],
];

export interface MysqlError extends Error {
  errno: number;
  sqlState: string;
}

/** Found by shape, since it may come from a user's own connection. */
export function mysqlErrorOf(error: unknown): MysqlError | undefined {
  return causeChain(error).find(
    (link): link is MysqlError => link instanceof Error && 'sqlState' in link && Number((link as MysqlError).errno) > 0,
  );
}

export const errnoOf = (error: unknown): number | undefined => mysqlErrorOf(error)?.errno;

function kindOf({ errno, sqlState, message }: MysqlError): DatabaseError['kind'] {
  // As during a failover. A new connection may reach another server.
  if (errno === 1290 && /read.only/.test(message)) return 'outage';
  if (errno === SIGNALLED) return /^2[23]/.test(sqlState) ? 'bad-data' : 'other';
  return KINDS.find(([, numbers]) => numbers.includes(errno))?.[0] ?? 'never-a-record';
}

export function errorIn(error: unknown): DatabaseError | undefined {
  const refusal = mysqlErrorOf(error);
  return refusal && { kind: kindOf(refusal), code: refusal.sqlState, message: refusal.message };
}

export function isDisconnection(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return (
    (error as { code?: string }).code === 'PROTOCOL_CONNECTION_LOST' ||
    /connection is in closed state/.test(error.message)
  );
}

export function connectionLost(cause: unknown): ConnectionLostError {
  return new ConnectionLostError('No connection to MySQL', { cause });
}
