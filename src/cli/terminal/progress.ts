import type { JobHandle } from '../../client/handle.js';
import { describeProgress } from '../../jobs/progress.js';
import type { JobResult, Progress } from '../../jobs/result.js';
import { say, setStatusLine } from './output.js';

const BAR = 24;
const REDRAW = 200;
/** Between plain lines, which end up in log files. */
const LINE_EVERY = 5000;

function bar(progress: Progress): string {
  const { step, itemsRead, total } = progress;
  const share = total ? Math.min(1, itemsRead / total) : 0;
  const filled = Math.floor(share * BAR);
  const gauge = `${'█'.repeat(filled)}${'░'.repeat(BAR - filled)}${total ? ` ${Math.floor(share * 100)}%` : ''}`;
  return `${step} ${gauge}  ${itemsRead > 0 || total ? describeProgress(progress) : ''}`;
}

/**
 * Shows a bar on a terminal and plain lines elsewhere, until the returned function is called. Given the result, that
 * leaves a full bar for each chunk step that completed, since a short one is over before it can be drawn.
 */
export function showProgress(handle: Pick<JobHandle, 'executionId' | 'progress'>): (result?: JobResult) => void {
  const isTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb';
  let timer: NodeJS.Timeout | undefined;
  let isShown = true;
  let said = { step: '', at: 0 };

  const draw = (progress: Progress | undefined): void => {
    if (!isShown || !progress) return;
    // A line that wraps could not be redrawn.
    if (isTerminal) return setStatusLine(bar(progress).slice(0, (process.stderr.columns || 80) - 1));
    if (progress.step === said.step && Date.now() - said.at < LINE_EVERY) return;
    said = { step: progress.step, at: Date.now() };
    say(`${progress.step}: ${progress.itemsRead > 0 ? describeProgress(progress) : 'running'}`);
  };
  const poll = (): void => {
    // An outage is reported by whatever it holds up.
    void handle
      .progress()
      .then(draw, () => undefined)
      .then(() => (timer = isShown ? setTimeout(poll, isTerminal ? REDRAW : REDRAW * 2) : undefined));
  };

  if (isTerminal) setStatusLine(`starting ${'░'.repeat(BAR)}`);
  else say(`Execution ${handle.executionId} is running.`);
  poll();
  return (result) => {
    isShown = false;
    clearTimeout(timer);
    setStatusLine('');
    if (!isTerminal) return;
    for (const { name, success, ...counts } of result?.steps ?? []) {
      if (success && counts.itemsRead > 0)
        say(bar({ retries: 0, ...counts, step: name, total: counts.itemsRead, rate: 0 }));
    }
  };
}
