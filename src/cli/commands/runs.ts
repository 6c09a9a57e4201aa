import { type Command, Option } from 'commander';
import { STATUSES } from '../../client/listings.js';
import type { RunsOptions } from '../../client/operator-options.js';
import type { RunsPage } from '../../client/views.js';
import { capped } from '../../jobs/failure.js';
import { type CommonFlags, wholeNumberFlag } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import { showDuration, showParams, showState, showTime } from '../terminal/executions.js';
import { table } from '../terminal/table.js';

function showRuns({ executions, next }: RunsPage): string {
  if (executions.length === 0) return 'No execution matches.';
  const rows = executions.map((run) => [
    ...[run.executionId, run.job, showState(run)],
    ...[showTime(run.startedAt), showDuration(run), capped(showParams(run), 80)],
  ]);
  const more = next === undefined ? '' : `\n\nFor older ones, pass --before ${next}.`;
  return `${table(['execution', 'job', 'status', 'started', 'time', 'parameters'], rows)}${more}`;
}

export function runsCommand(program: Command): void {
  operatorCommand(program, 'runs', 'list executions, newest first')
    .argument('[job]', 'only those of this job')
    .addOption(new Option('--status <status>', 'only those with this status').choices(STATUSES))
    .option('--from <time>', 'only those started at or after this day or time, in UTC')
    .option('--until <time>', 'only those started before it')
    .option('--value <text>', 'only those with a parameter of this value, or a file of this name')
    .addOption(wholeNumberFlag('--limit <n>', 'how many to list, up to 1000 (default: 20)', 1))
    .option('--before <execution>', 'only those older than this one')
    .action(
      (job: string | undefined, { status, from, until, value, limit, before, ...flags }: CommonFlags & RunsOptions) =>
        withOperator(flags, async ({ client }) =>
          answer(flags, await client.runs({ job, status, from, until, value, limit, before }), showRuns),
        ),
    );
}
