import type { Processor } from '../../../jobs/step.js';
import { allAtOnce } from './all-at-once.js';
import { oneAfterAnother } from './one-after-another.js';
import type { Items, Processing } from './processing.js';
import { sideBySide } from './side-by-side.js';

/** Runs the processors over a batch. Ends early once the chunk has more bad records than the step may skip. */
export async function processBatch(
  processing: Processing,
  processors: readonly Processor[],
  batch: Items,
): Promise<Items> {
  const cut = processors.findIndex(({ isBatch }) => isBatch);
  if (cut < 0) {
    const isConcurrent = !processing.chunk.isIsolating && processors.some(({ concurrency }) => concurrency > 1);
    return (isConcurrent ? sideBySide : oneAfterAnother)(processing, processors, batch);
  }
  const before = await processBatch(processing, processors.slice(0, cut), batch);
  const after = await allAtOnce(processing, processors[cut]!, before);
  return cut + 1 < processors.length ? processBatch(processing, processors.slice(cut + 1), after) : after;
}
