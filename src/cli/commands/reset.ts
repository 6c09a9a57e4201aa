import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { assertResettable } from '../../client/housekeeping.js';
import { RefusalError } from '../../jobs/errors.js';
import { sayDatabase } from '../database.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import { showDeleted } from '../terminal/executions.js';
import { say } from '../terminal/output.js';

/** The end of the input counts as no. */
async function agrees(question: string): Promise<boolean> {
  say(`${question} [y/N]`);
  for await (const line of createInterface({ input: process.stdin })) return /^y(es)?$/i.test(line.trim());
  return false;
}

export function resetCommand(program: Command): void {
  operatorCommand(program, 'reset', "delete a job's history and checkpoints")
    .argument('<job>', "the job's name")
    .option('-y, --yes', 'do not ask first')
    .action((job: string, flags: CommonFlags & { yes?: boolean }) =>
      withOperator(flags, async (session) => {
        await sayDatabase(session);
        if (!flags.yes) {
          await assertResettable(session.backend, job);
          const effect = 'What it wrote stays, so running it again may write the same records twice.';
          if (!(await agrees(`This deletes every execution, reject and checkpoint of job "${job}". ${effect} Go on?`)))
            throw new RefusalError('Nothing was deleted. Answer "y", or pass --yes.', 'state');
        }
        answer(flags, await session.client.reset(job), showDeleted);
      }),
    );
}
