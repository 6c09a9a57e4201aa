import { sumCounts } from '../../jobs/result.js';
import type { ChunkEntry } from '../../store/audit.js';
import { countChunk, countRetry } from '../metrics.js';
import type { StepScope } from '../step-context.js';

export function hasChunkListeners({ run }: StepScope): boolean {
  return run.listeners('onSkip').length + run.listeners('afterChunk').length > 0;
}

/** Tells metrics and listeners of a chunk that has committed. */
export async function reportChunk(
  { run, base, place: { step, partition } }: StepScope,
  entry: ChunkEntry,
): Promise<void> {
  if (entry.itemsRead === 0 || run.execution.dryRun) return;
  countChunk({ job: base.job, step }, entry, Date.now() - entry.startedAt.getTime());
  if (run.listeners('onSkip').length > 0) {
    for (const { phase, position, line, record, header, error, fatal } of entry.rejects) {
      await run.notify('onSkip', (listener) =>
        listener.onSkip?.({ step, phase, position, line, record, header, error, fatal }, base),
      );
    }
  }
  await run.notify('afterChunk', (listener) => listener.afterChunk?.({ step, partition, ...sumCounts([entry]) }, base));
}

export async function reportRetry(
  { run, base, place: { step } }: StepScope,
  what: string,
  attempt: number,
  error: unknown,
): Promise<void> {
  countRetry({ job: base.job, step });
  base.log.warn(`${what}, and will be tried again`, { event: 'retry', attempt, error });
  await run.notify('onRetry', (listener) => listener.onRetry?.({ step, attempt, error }, base));
}
