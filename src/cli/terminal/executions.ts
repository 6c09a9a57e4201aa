import type { Deleted, ExecutionStatus, ExecutionSummary, StepStatus } from '../../client/views.js';
import { asText } from '../../jobs/json.js';
import { describeProgress, formatCount, formatSeconds } from '../../jobs/progress.js';
import type { Failure } from '../../jobs/result.js';
import { allSteps, stepLabel, withSkips } from './nested.js';
import { table } from './table.js';
import { frameLines, indent, oneLine, shellWord } from './text.js';

export function showTime(iso: string): string {
  return iso.replace('T', ' ').replace(/\.\d+Z$/, ' UTC');
}

/** How long it took, or has taken so far. */
export function showDuration({ startedAt, endedAt }: Pick<StepStatus, 'startedAt' | 'endedAt'>): string {
  if (startedAt === undefined) return '';
  const seconds =
    Math.max(0, (endedAt === undefined ? Date.now() : Date.parse(endedAt)) - Date.parse(startedAt)) / 1000;
  return seconds < 60 ? `${seconds.toFixed(1)}s` : formatSeconds(seconds);
}

export function showState({ status, dryRun, abandoned, unconfirmed }: ExecutionSummary): string {
  return [status, dryRun && 'dry run', abandoned && 'abandoned', unconfirmed && 'unconfirmed']
    .filter(Boolean)
    .join(', ');
}

export function showParams({ params }: ExecutionSummary): string {
  return Object.entries(params)
    .map(([name, value]) => shellWord(`${name}=${asText(value)}`))
    .join(' ');
}

export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function showDeleted({ instances, executions }: Deleted): string {
  return `Deleted ${counted(instances, 'instance')} with ${counted(executions, 'execution')}.`;
}

export function showCause({ type, message }: Failure, frames: readonly string[] = []): string {
  return `Cause (${type}):\n${indent(`${message}\n${indent(frameLines(frames))}`.trimEnd())}`;
}

function stepTable(steps: StepStatus[]): string {
  return table(
    ['step', 'status', 'read', 'written', 'filtered', 'skipped', 'commits', 'rollbacks', 'retries', 'time'],
    steps.map((step) => [
      ...[stepLabel(step), step.status, step.itemsRead, step.itemsWritten, step.itemsFiltered, step.errorsSkipped],
      ...[step.commits, step.rollbacks, step.retries, showDuration(step)],
    ]),
  );
}

export function showStatus(execution: ExecutionStatus): string {
  const { executionId: id, job, parentExecutionId, startedAt, endedAt, progress, error, uiUrl } = execution;
  const steps = allSteps(execution);
  const facts = Object.entries({
    Parameters: showParams(execution),
    'Part of': parentExecutionId && `execution ${parentExecutionId}`,
    Started: showTime(startedAt),
    Ended: endedAt && showTime(endedAt),
    Time: showDuration(execution),
    Progress: progress && progress.itemsRead > 0 && `${progress.step}: ${describeProgress(progress)}`,
    Workflow: execution.workflowId,
    'Web UI': uiUrl,
  }).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const notes = steps.flatMap((step) => step.notes.map((note) => oneLine(`${step.name}: ${note}`)));
  const next = [
    execution.resumable && `Resume it with: towpath restart ${parentExecutionId ?? id}`,
    ...withSkips(execution).map((each) => `List the skipped records with: towpath rejects ${each}`),
  ];
  return [
    `Execution ${id} of ${job}: ${showState(execution)}\n${indent(table(undefined, facts))}`,
    indent(stepTable(steps)),
    notes.length > 0 && `Notes:\n${indent(notes.join('\n'))}`,
    error && showCause(error, execution.frames),
    next.filter(Boolean).join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}
