import type { Command } from 'commander';
import type { ScheduleInfo, Schedules } from '../../client/schedules/index.js';
import { formatCount } from '../../jobs/progress.js';
import { type CommonFlags, configFlag, jsonFlag } from '../flags.js';
import { withSession } from '../session.js';
import { print, printJson, say } from '../terminal/output.js';
import { table } from '../terminal/table.js';

const shown = (time: Date | undefined): string => time?.toISOString().replace(/\.\d+Z$/, 'Z') ?? '-';

function listing(infos: ScheduleInfo[]): string {
  if (infos.length === 0) return 'There are no schedules. Give a job one with .cron(), .runEvery() or .runOnce().';
  const rows = infos.map(({ job, schedule, when, state, note, nextRuns, lastRun }) => [
    ...[job, schedule, when, state, shown(lastRun), shown(nextRuns[0])],
    state === 'paused' ? (note ?? '') : '',
  ]);
  return table(['Job', 'Schedule', 'When', 'State', 'Last run', 'Next run', ''], rows);
}

/** Prints what `call` returns, as JSON or as `text` puts it. `startsRuns` is for the calls that need a worker next. */
function answer<T>(
  flags: CommonFlags,
  call: (schedules: Schedules) => Promise<T>,
  text: (result: T) => string,
  { needsJobs = false, startsRuns = false } = {},
): Promise<void> {
  return withSession(flags, { needsJobs }, async ({ client, backend }) => {
    const result = await call(client.schedules);
    if (flags.json) printJson(result);
    else print(text(result));
    if (startsRuns && (await backend.temporal()).isEmbedded) {
      say('On the local servers schedules run only while "towpath dev" or another worker does.');
    }
  });
}

export function scheduleCommand(program: Command): void {
  const parent = program.command('schedule').description('list, sync, pause, resume, trigger or backfill schedules');
  const subcommand = (name: string, description: string): Command =>
    parent.command(name).description(description).addOption(configFlag()).addOption(jsonFlag());
  const aboutJob = (name: string, description: string): Command =>
    subcommand(name, description)
      .argument('<job>', "the job's name")
      .argument('[schedule]', "the schedule's name, where the job has several");
  type Name = string | undefined;

  subcommand('list', 'show the schedules, with their next runs').action((flags: CommonFlags) =>
    answer(flags, (schedules) => schedules.list(), listing),
  );

  subcommand('sync', "make Temporal's schedules match the configuration")
    .option('--prune', 'also remove those of jobs that the configuration does not list')
    .action((flags: CommonFlags & { prune?: boolean }) =>
      answer(
        flags,
        (schedules) => schedules.sync({ prune: flags.prune }),
        (changes) => {
          const rows = changes.map(({ job, schedule, change }) => [
            ...[job, schedule],
            change === 'kept' ? 'kept, though its job is not listed: --prune removes it' : change,
          ]);
          return rows.length === 0 ? listing([]) : table(['Job', 'Schedule', 'Change'], rows);
        },
        { needsJobs: true, startsRuns: true },
      ),
    );

  aboutJob('pause', "pause a job's schedules until they are resumed")
    .option('--note <text>', 'say why')
    .action((job: string, schedule: Name, flags: CommonFlags & { note?: string }) =>
      answer(flags, (schedules) => schedules.pause(job, { schedule, note: flags.note }), listing),
    );

  aboutJob('resume', "resume a job's schedules").action((job: string, schedule: Name, flags: CommonFlags) =>
    answer(flags, (schedules) => schedules.resume(job, { schedule }), listing),
  );

  aboutJob('trigger', 'make a schedule due now').action((job: string, schedule: Name, flags: CommonFlags) =>
    answer(
      flags,
      (schedules) => schedules.trigger(job, { schedule }),
      (info) => `Triggered schedule "${info.schedule}" of job "${job}". "towpath runs" shows the run.`,
      { startsRuns: true },
    ),
  );

  aboutJob('backfill', 'run the past times of a cron schedule, one after another')
    .requiredOption('--from <date>', "the first date or time, such as 2026-01-01, in the schedule's time zone")
    .requiredOption('--to <date>', 'the last, which is included')
    .action((job: string, schedule: Name, flags: CommonFlags & { from: string; to: string }) =>
      answer(
        flags,
        (schedules) => schedules.backfill(job, { schedule, from: flags.from, to: flags.to }),
        ({ times, workflowId }) =>
          `Backfilling ${formatCount(times.length)} ${times.length === 1 ? 'run' : 'runs'}, from ${shown(times[0])} ` +
          `to ${shown(times.at(-1))}, as workflow ${workflowId}. "towpath runs" shows them.`,
        { needsJobs: true, startsRuns: true },
      ),
    );
}
