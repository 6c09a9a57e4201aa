import type { Command } from 'commander';
import type { JobSummary } from '../../client/views.js';
import type { CommonFlags } from '../flags.js';
import { answer, operatorCommand, withOperator } from '../operator-session.js';
import { showState, showTime } from '../terminal/executions.js';
import { table } from '../terminal/table.js';

function showJobs({ jobs }: { jobs: JobSummary[] }): string {
  if (jobs.length === 0) return 'No job is configured or has run. "towpath init" makes one.';
  return table(
    ['job', 'parameters', 'steps', 'last execution'],
    jobs.map(({ name, configured, params = [], steps, lastExecution: last }) => [
      configured ? name : `${name} (not configured)`,
      params.join(', '),
      steps.join(', '),
      last ? `${last.executionId}, ${showState(last)}, ${showTime(last.startedAt)}` : 'none',
    ]),
  );
}

export function jobsCommand(program: Command): void {
  operatorCommand(program, 'jobs', 'list the jobs, each with its last execution').action((flags: CommonFlags) =>
    withOperator(flags, async ({ client }) => answer(flags, { jobs: await client.jobs() }, showJobs)),
  );
}
