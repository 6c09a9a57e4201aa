import type { WriteContext } from './writer.js';

/**
 * Writes the records `from` up to `to` with `write`, each try under a savepoint, halving a range that fails until the
 * bad records stand alone and can be refused. Halves go in order, so of two clashing records the first one wins.
 */
export async function writeIsolating(
  context: WriteContext,
  ordinals: readonly number[],
  write: (from: number, to: number) => Promise<unknown>,
  from = 0,
  to = ordinals.length,
): Promise<void> {
  if (from === to) return;
  try {
    await context.sql.attempt(() => write(from, to));
  } catch (error) {
    if (!context.isBadRecord(error)) throw error;
    if (to - from === 1) return context.refuse(ordinals[from]!, error);
    const middle = (from + to) >>> 1;
    await writeIsolating(context, ordinals, write, from, middle);
    await writeIsolating(context, ordinals, write, middle, to);
  }
}
