import type { Command } from 'commander';
import type { Deleted } from '../../client/views.js';
import { sayDatabase } from '../database.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import { counted, showDeleted } from '../terminal/executions.js';

function showPurged(purged: Deleted & { spared: number }): string {
  return [
    showDeleted(purged),
    purged.instances > 0 && 'A purged instance can run again: towpath no longer knows that it completed.',
    purged.spared > 0 &&
      `Kept ${counted(purged.spared, 'instance')} that can still resume. "towpath abandon" gives one up.`,
  ]
    .filter(Boolean)
    .join('\n');
}

export function purgeCommand(program: Command): void {
  operatorCommand(program, 'purge', 'delete old history that cannot resume; purged instances can run again')
    .argument('[job]', 'only that of this job')
    .requiredOption('--older-than <age>', 'how long ago it must have ended, such as 90d')
    .action((job: string | undefined, { olderThan, ...flags }: CommonFlags & { olderThan: string }) =>
      withOperator(flags, async (session) => {
        await sayDatabase(session);
        answer(flags, await session.client.purge({ olderThan, job }), showPurged);
      }),
    );
}
