import type { Command } from 'commander';
import type { ExecutionStatus } from '../../client/views.js';
import { sayDatabase } from '../database.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';

const showAbandoned = ({ executionId, job }: ExecutionStatus): string =>
  `Execution ${executionId} of ${job} is abandoned. What it wrote stays, and the next run begins from the start.`;

export function abandonCommand(program: Command): void {
  operatorCommand(program, 'abandon', 'give up a failed or stopped execution, so that the next run begins anew')
    .argument('<execution>', 'its id')
    .action((id: string, flags: CommonFlags) =>
      withOperator(flags, async (session) => {
        await sayDatabase(session);
        answer(flags, await session.client.abandon(id), showAbandoned);
      }),
    );
}
