import type { Command } from 'commander';
import { EXIT } from '../exit.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import type { Session } from '../session.js';
import { interruption, onAbort } from '../signals.js';
import { showStatus } from '../terminal/executions.js';
import { showProgress } from '../terminal/progress.js';

/** Shows progress until the end or Ctrl-C, and sets the exit status. It never stops the job. */
async function watch({ client }: Session, id: string): Promise<void> {
  const interrupted = interruption('The job goes on.');
  const handle = await client.attach(id);
  const hideProgress = showProgress(handle);
  const left = new Promise<undefined>((resolve) => onAbort(interrupted, () => resolve(undefined)));
  const result = await Promise.race([handle.result(), left]).finally(() => hideProgress());
  process.exitCode = EXIT[result?.status ?? 'stopped'];
}

export function statusCommand(program: Command): void {
  operatorCommand(program, 'status', 'show an execution in detail')
    .argument('<execution>', 'its id')
    .option('--watch', 'follow it to its end, and exit as "run" would')
    .action((id: string, flags: CommonFlags & { watch?: boolean }) =>
      withOperator(flags, async (session) => {
        let found = await session.client.status(id);
        if (flags.watch && found.status !== 'running') process.exitCode = EXIT[found.status];
        else if (flags.watch) {
          await watch(session, id);
          found = await session.client.status(id);
        }
        answer(flags, found, showStatus);
      }),
    );
}
