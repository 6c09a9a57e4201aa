import { ConfigurationError, RecordError } from '../../../jobs/errors.js';
import type { Processor } from '../../../jobs/step.js';
import { type Items, type Processing, returnedNothing } from './processing.js';

/** The most items that a batch processor is given. */
export const BATCH_SIZE = 1000;

function checked(results: unknown, count: number): unknown[] {
  if (Array.isArray(results) && results.length === count) {
    if (results.includes(undefined)) returnedNothing();
    if (!results.some((result) => result instanceof Promise)) return results;
    throw new ConfigurationError('processBatchWith() returned a list of promises. Put it through Promise.all.');
  }
  throw new ConfigurationError(
    `processBatchWith() was given ${count} items, and returned ${Array.isArray(results) ? results.length : 'no list'}. ` +
      'Return a list as long, in the same order, with null or a RecordError for an item that is to be left out.',
  );
}

/** Runs a batch processor. A call that fails for a bad record is undone, and halved until that record stands alone. */
export async function allAtOnce(processing: Processing, { process, retry }: Processor, batch: Items): Promise<Items> {
  const { chunk, savepoint, signal } = processing;
  const { calls } = processing.connection;
  const kept: Items = { items: [], ordinals: [] };
  let hasOnlyRead = false;

  async function call(items: unknown[], ordinals: number[]): Promise<unknown[]> {
    const scope = calls.open('processor');
    const context = processing.contextFor(() => ordinals);
    const results = checked(await calls.inScope(scope, () => process([...items], context)), items.length);
    hasOnlyRead = !scope.mayHaveWritten;
    if (hasOnlyRead) return results;
    // What it wrote for that item cannot be told from the rest.
    for (const result of results) if (result instanceof RecordError) throw result;
    for (const ordinal of ordinals) chunk.wrote.add(ordinal);
    return results;
  }

  async function settle(from: number, to: number): Promise<void> {
    const [items, ordinals] = [batch.items.slice(from, to), batch.ordinals.slice(from, to)];
    let results: unknown[];
    try {
      const once = (): Promise<unknown[]> => call(items, ordinals);
      results = await processing.repeat(retry, () => savepoint.undoing(once, () => hasOnlyRead));
    } catch (error) {
      signal.throwIfAborted();
      if (items.length === 1) return chunk.reject(ordinals[0]!, 'process', error);
      if (chunk.halt || chunk.attempts.judge(error).kind !== 'bad-record') throw error;
      await settle(from, (from + to) >>> 1);
      return chunk.isOverBudget ? undefined : settle((from + to) >>> 1, to);
    }
    for (const [at, ordinal] of ordinals.entries()) {
      const result = results[at];
      if (result instanceof RecordError) chunk.reject(ordinal, 'process', result);
      else if (result === null) chunk.filter(ordinal);
      else kept.ordinals[kept.items.push(result) - 1] = ordinal;
    }
  }

  for (let from = 0; from < batch.items.length; from += BATCH_SIZE)
    await settle(from, Math.min(from + BATCH_SIZE, batch.items.length));
  await savepoint.endCalls();
  return kept;
}
