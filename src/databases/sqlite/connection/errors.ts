import { causeChain } from '../../../jobs/errors.js';
import type { DatabaseError } from '../../errors.js';
import type { Refusal } from '../host/protocol.js';

const KINDS: [RegExp, DatabaseError['kind']][] = [
  [/^CONSTRAINT|^MISMATCH|^TOOBIG/, 'bad-data'],
  [/^BUSY_SNAPSHOT/, 'contention'],
  [/^BUSY|^PROTOCOL/, 'lock-timeout'],
  [/^INTERRUPT/, 'cancelled'],
  [/^PERM|^AUTH|^CANTOPEN/, 'denied'],
];
/** These have the same code as a missing table. */
const BAD_VALUE = /^(malformed JSON|integer overflow)/;

/** Found by shape, since it may come from a user's own connection. */
export function errorIn(error: unknown): DatabaseError | undefined {
  const refusal = causeChain(error).find(
    (link): link is Error & { code: string } =>
      link instanceof Error && /^SQLITE_/.test(String((link as Partial<Refusal>).code)),
  );
  if (!refusal) return undefined;
  const { code, message } = refusal;
  const kind = KINDS.find(([codes]) => codes.test(code.slice('SQLITE_'.length)))?.[1];
  return { kind: kind ?? (BAD_VALUE.test(message) ? 'bad-data' : 'never-a-record'), code, message };
}

export const errorOf = ({ code, message }: Refusal): Error =>
  Object.assign(new Error(message), { name: 'SqliteError', code });

export const lockTimeout = (): Error =>
  errorOf({
    code: 'SQLITE_BUSY',
    message: 'The database is locked: SQLite has one writer, and another has not finished',
  });
