import type { Command } from 'commander';
import { sayDatabase } from '../database.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import { showStatus } from '../terminal/executions.js';

export function stopCommand(program: Command): void {
  operatorCommand(program, 'stop', 'stop an execution at a chunk boundary, resumable, and wait for that')
    .argument('<execution>', 'its id')
    .option('--force', 'end it at once, with no need of a worker')
    .action((id: string, { force, ...flags }: CommonFlags & { force?: boolean }) =>
      withOperator(flags, async (session) => {
        await sayDatabase(session);
        answer(flags, await session.client.stop(id, { force }), showStatus);
      }),
    );
}
