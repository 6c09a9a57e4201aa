// What docs/production.md asks of a Postgres server and of the role.
import type { Verdict } from '../../reports.js';

export interface ServerFacts {
  version: string;
  /** `max_connections`, less those kept for superusers. */
  allowed: number;
  inUse: number;
  isPooled: boolean;
  isStandby: boolean;
  isReadOnly: boolean;
  hasFsync: boolean;
  encoding: string;
  /** Whether the role may find and end the connection of a frozen worker. */
  mayTerminate: boolean;
}

const ok = (message: string): Verdict => ({ status: 'ok', message });
const warning = (message: string): Verdict => ({ status: 'warning', message });

function writable({ isStandby, isReadOnly }: ServerFacts, setting: string): Verdict {
  if (isStandby) return { status: 'failed', message: `This server is a replica. Point ${setting} at the primary.` };
  return isReadOnly
    ? { status: 'failed', message: 'default_transaction_read_only is on. Turn it off for this role and database.' }
    : ok('A primary that takes writes.');
}

/** By the name of the check. `setting` is where the database was named. */
export function serverVerdicts(server: ServerFacts, setting: string): Record<string, Verdict> {
  const { isPooled, hasFsync, encoding, mayTerminate } = server;
  return {
    pooler: ok(
      isPooled
        ? 'Behind a pooler. Use its session or transaction mode; its own limits on connections apply too.'
        : 'None was seen.',
    ),
    writable: writable(server, setting),
    durability: hasFsync
      ? ok('fsync is on.')
      : warning('fsync is off, so a power cut can lose what a job has committed. Turn it on.'),
    encoding:
      encoding === 'UTF8'
        ? ok('UTF8.')
        : warning(`${encoding} cannot be relied on to hold every character. Prefer a database in UTF8.`),
    takeover: mayTerminate
      ? ok('This role may end its own connections.')
      : warning(
          "This role may not end a frozen worker's connection, so no other worker can take over from one. " +
            'Grant it execute on function pg_terminate_backend, and select on pg_locks.',
        ),
  };
}
