import type { JobHandle } from '../../client/handle.js';
import { describeProgress, formatSeconds } from '../../jobs/progress.js';
import { type JobResult, type Progress, sumCounts } from '../../jobs/result.js';
import { allSteps } from './nested.js';
import { say, setStatusLine } from './output.js';

const BAR = 24;
const SHORT_BAR = 8;
const SHORT_NAME = 16;
const REDRAW = 200;
/** Between plain lines, which end up in log files. */
const LINE_EVERY = 5000;

/**
 * One line of at most `width` characters, since one that wraps could not be redrawn. The gauge shrinks first; then go
 * the rate, the end of a long name, and the counts. The share and the time remaining stay.
 */
export function progressLine(progress: Progress, width: number): string {
  const { step, itemsRead, total, secondsRemaining } = progress;
  const share = total ? Math.min(1, itemsRead / total) : 0;
  const line = (name: string, cells: number, details: string): string => {
    const filled = Math.floor(share * cells);
    const gauge = `${'█'.repeat(filled)}${'░'.repeat(cells - filled)}${total ? ` ${Math.floor(share * 100)}%` : ''}`;
    return `${name} ${gauge}  ${details}`.trimEnd();
  };
  const described = (change: Partial<Progress>): string =>
    itemsRead > 0 || total ? describeProgress({ ...progress, ...change }) : '';
  const short = step.length > SHORT_NAME ? `${step.slice(0, SHORT_NAME - 1)}…` : step;
  const remaining = secondsRemaining ? `${formatSeconds(secondsRemaining)} left` : '';
  const choices = [
    [step, described({})],
    [step, described({ rate: 0 })],
    [short, described({ rate: 0, total: undefined })],
    [short, described({ rate: 0, total: undefined, retries: 0, errorsSkipped: 0 })],
    [short, remaining],
  ] as const;
  for (const [name, details] of choices) {
    const room = width - line(name, 0, details).length;
    if (room >= SHORT_BAR) return line(name, Math.min(room, BAR), details);
  }
  return line('', 0, remaining).trim().slice(0, width);
}

/**
 * Shows a bar on a terminal and plain lines elsewhere, until the returned function is called. Given the result, that
 * leaves a full bar for each chunk step that completed, since a short one is over before it can be drawn.
 */
export function showProgress(
  handle: Pick<JobHandle, 'executionId' | 'progress'>,
): (result?: JobResult) => Promise<void> {
  const isTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb';
  let timer: NodeJS.Timeout | undefined;
  let polled: Promise<unknown>;
  let isShown = true;
  let said = { step: '', at: 0 };

  const bar = (progress: Progress): string => progressLine(progress, (process.stderr.columns || 80) - 1);
  const draw = (progress: Progress | undefined): void => {
    if (!isShown || !progress) return;
    if (isTerminal) return setStatusLine(bar(progress));
    if (progress.step === said.step && Date.now() - said.at < LINE_EVERY) return;
    said = { step: progress.step, at: Date.now() };
    for (const part of progress.parts ?? [progress])
      say(`${part.step}: ${part.itemsRead > 0 ? describeProgress(part) : 'running'}`);
  };
  const poll = (): void => {
    // An outage is reported by whatever it holds up.
    polled = handle
      .progress()
      .then(draw, () => undefined)
      .then(() => (timer = isShown ? setTimeout(poll, isTerminal ? REDRAW : REDRAW * 2) : undefined));
  };

  if (isTerminal) setStatusLine(bar({ ...sumCounts([]), step: 'starting', retries: 0, rate: 0 }));
  else say(`Execution ${handle.executionId} is running.`);
  poll();
  return async (result) => {
    isShown = false;
    clearTimeout(timer);
    setStatusLine('');
    await polled;
    if (!isTerminal) return;
    for (const { name, success, ...counts } of result ? allSteps(result) : []) {
      if (success && counts.itemsRead > 0)
        say(bar({ retries: 0, ...counts, step: name, total: counts.itemsRead, rate: 0 }));
    }
  };
}
