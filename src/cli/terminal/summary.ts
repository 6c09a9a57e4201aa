import { uiLink } from '../../client/liveness.js';
import { capped } from '../../jobs/failure.js';
import { formatCount, formatSeconds } from '../../jobs/progress.js';
import { type JobResult, sumCounts } from '../../jobs/result.js';
import { executionById } from '../../store/executions.js';
import type { CommonFlags } from '../flags.js';
import type { Session } from '../session.js';
import { showCause } from './executions.js';
import { allSteps, stepLabel, withSkips } from './nested.js';
import { print } from './output.js';
import { table } from './table.js';
import { indent, oneLine, shellWord } from './text.js';

const SHOWN_REJECTS = 5;

function stepTable(result: JobResult): string {
  const steps = allSteps(result);
  const hasRetries = steps.some(({ retries }) => retries);
  return table(
    ['step', 'status', 'read', 'written', 'filtered', 'skipped', ...(hasRetries ? ['retries'] : [])],
    steps.map((step) => [
      stepLabel(step),
      step.success ? 'completed' : step.stopped ? 'stopped' : step.run.status,
      step.itemsRead,
      step.itemsWritten,
      step.itemsFiltered,
      step.errorsSkipped,
      step.retries ?? 0,
    ]),
  );
}

/** The rows of each destination, and the totals. */
function summaryTable(result: JobResult): string | false {
  const rows = allSteps(result).flatMap(({ name, destinations = [], totals = {} }) => [
    ...destinations.map((destination) => [name, destination.name, `${formatCount(destination.rows)} rows`]),
    ...Object.entries(totals).map(([total, sum]) => [name, `total ${total}`, sum]),
  ]);
  return rows.length > 0 && indent(table(undefined, rows));
}

async function skippedLines({ client }: Session, result: JobResult, skipped: number): Promise<string> {
  const lines: string[] = [];
  for (const executionId of withSkips(result)) {
    for await (const { error, record, fatal } of client.rejects(executionId)) {
      if (lines.length === Math.min(skipped, SHOWN_REJECTS)) break;
      if (!fatal) lines.push(`${oneLine(error.message)}\n  ${oneLine(capped(record, 200))}`);
    }
  }
  if (skipped > lines.length) lines.push(`… and ${formatCount(skipped - lines.length)} more`);
  return `Skipped:\n${indent(lines.join('\n'))}`;
}

async function nextSteps({ backend }: Session, result: JobResult, flags: CommonFlags): Promise<string> {
  const temporal = await backend.temporal();
  const id = result.executionId;
  const config = flags.config === undefined ? '' : ` --config ${shellWord(flags.config)}`;
  // In towpath's own checkout npx finds the command too.
  const command = (words: string): string => `npx towpath ${words}${config}`;
  const link = uiLink(temporal, await executionById(await backend.store(), id));
  const rows = [
    ...withSkips(result).map((each) => [command(`rejects ${each}`), 'list the skipped records']),
    [command(`status ${id}`), 'see this run in detail'],
    temporal.isEmbedded && [command('dev'), 'see it in your browser'],
  ].filter((row) => row !== false);
  const resume = result.success || result.dryRun ? '' : 'Run the same command again to resume.\n';
  return `${resume}Try next:\n${indent(table(undefined, rows))}${link && !temporal.isEmbedded ? `\n  ${link}` : ''}`;
}

/** What a person wants to know when a job has ended. */
export async function printSummary(
  session: Session,
  result: JobResult,
  flags: CommonFlags & { seconds: number },
): Promise<void> {
  const { name, status, executionId, error, dryRun } = result;
  const steps = allSteps(result);
  const { errorsSkipped } = sumCounts(steps);
  const notes = steps.flatMap((step) => step.notes ?? []).map(oneLine);
  const time = flags.seconds < 60 ? `${flags.seconds.toFixed(1)}s` : formatSeconds(flags.seconds);
  const parts = [
    `${dryRun ? 'Dry run of ' : ''}${name} ${status} ${result.success ? 'in' : 'after'} ${time} (execution ${executionId})${dryRun ? '. Nothing was kept.' : ''}`,
    steps.length > 0 && indent(stepTable(result)),
    summaryTable(result),
    notes.length > 0 && `Notes:\n${indent(notes.join('\n'))}`,
    errorsSkipped > 0 && (await skippedLines(session, result, errorsSkipped)),
    error && showCause(error, (await executionById(await session.backend.store(), executionId)).error?.frames),
    !flags.ephemeral && (await nextSteps(session, result, flags)),
  ];
  print(`\n${parts.filter(Boolean).join('\n\n')}`);
}
