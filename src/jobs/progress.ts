import { type Counts, type Progress, sumCounts } from './result.js';

/** Where one partition stands. A step that is not split has one. */
export interface PartitionProgress extends Counts {
  partition: number;
  done: boolean;
  retries: number;
  /** About how many records it holds in all. */
  estimate: number | null;
}

/** `since` is when this execution took the step up: how long ago, and how many records had been read by then. */
export function sumProgress(
  step: string,
  partitions: readonly PartitionProgress[],
  since: { seconds: number; itemsRead: number },
): Progress {
  const counts = sumCounts(partitions);
  const sizes = partitions.map(({ done, estimate, itemsRead }) =>
    done ? itemsRead : estimate === null ? NaN : Math.max(estimate, itemsRead),
  );
  const total = sizes.reduce((sum, size) => sum + size, 0);
  const rate = since.seconds > 0 ? Math.max(0, counts.itemsRead - since.itemsRead) / since.seconds : 0;
  return {
    step,
    ...counts,
    rate: Math.round(rate * 10) / 10,
    retries: partitions.reduce((sum, { retries }) => sum + retries, 0),
    ...(total >= 0 && { total }),
    ...(total >= 0 && rate > 0 && { secondsRemaining: Math.ceil((total - counts.itemsRead) / rate) }),
  };
}

/** The progress of steps that run at once. It has a total only if all that have read records have one. */
export function jointProgress(steps: readonly Progress[]): Progress | undefined {
  const parts = steps.flatMap((step) => step.parts ?? step);
  if (parts.length <= 1) return parts[0];
  const sum = (key: 'rate' | 'retries' | 'total'): number => parts.reduce((all, part) => all + (part[key] ?? 0), 0);
  const reading = parts.filter(({ itemsRead, total }) => itemsRead > 0 || total);
  const allHave = (key: keyof Progress): boolean =>
    reading.length > 0 && reading.every((part) => part[key] !== undefined);
  return {
    step: parts.map(({ step }) => step).join(' + '),
    ...sumCounts(parts),
    rate: Math.round(sum('rate') * 10) / 10,
    retries: sum('retries'),
    ...(allHave('total') && { total: sum('total') }),
    ...(allHave('secondsRemaining') && {
      secondsRemaining: Math.max(...reading.map((part) => part.secondsRemaining!)),
    }),
    parts,
  };
}

/** Groups digits without the machine's locale, which workflow code must not depend on. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function formatSeconds(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m ${whole % 60}s`;
  return `${Math.floor(whole / 3600)}h ${Math.floor((whole % 3600) / 60)}m`;
}

/** Such as `5,000 of 10,000 records, 2 skipped, 830/s, 6s left`. */
export function describeProgress(progress: Progress): string {
  const { itemsRead, total, errorsSkipped, retries, rate, secondsRemaining } = progress;
  return [
    `${formatCount(itemsRead)}${total === undefined ? '' : ` of ${formatCount(total)}`} records`,
    errorsSkipped > 0 && `${formatCount(errorsSkipped)} skipped`,
    retries > 0 && `${formatCount(retries)} retried`,
    rate > 0 && `${rate < 10 ? rate : formatCount(rate)}/s`,
    secondsRemaining && `${formatSeconds(secondsRemaining)} left`,
  ]
    .filter(Boolean)
    .join(', ');
}
