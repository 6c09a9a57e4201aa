import { setImmediate as nextTurn } from 'node:timers/promises';
import { databaseErrorOf } from '../../../databases/error-kinds.js';
import type { Processor } from '../../../jobs/step.js';
import { NeedsIsolation } from '../chunk.js';
import { type Items, type Processing, readable, returnedNothing } from './processing.js';

/** Lanes share the transaction, so a call can be repeated by itself only if it has left no mark there. */
function callOf(
  processing: Processing,
  { process, retry }: Processor,
  item: unknown,
  ordinal: number,
): Promise<unknown> {
  const { calls } = processing.connection;
  const context = processing.contextFor(() => [ordinal]);
  return processing.repeat(retry, async () => {
    const scope = calls.open('processor');
    try {
      return await calls.inScope(scope, () => process(item, context));
    } catch (error) {
      if (retry && (scope.mayHaveWritten || databaseErrorOf(error))) processing.chunk.stop(new NeedsIsolation());
      throw error;
    }
  });
}

/** One processor at a time over the whole batch, so that one without concurrency still sees the records in order. */
export async function sideBySide(
  processing: Processing,
  processors: readonly Processor[],
  batch: Items,
): Promise<Items> {
  const { chunk, savepoint, signal, connection } = processing;
  let live = readable(chunk, batch);
  const { uses } = savepoint;
  const errors: unknown[] = [];

  for (const processor of processors) {
    const waiting = live.values();
    const lane = async (): Promise<void> => {
      for (const record of waiting) {
        if (errors.length > 0 || chunk.isOverBudget) return;
        signal.throwIfAborted();
        try {
          record.item = await callOf(processing, processor, record.item, record.ordinal);
          if (record.item === undefined) returnedNothing();
        } catch (error) {
          // A statement that failed has spoilt the transaction for the other lanes, so whose error is whose is unsure.
          if (savepoint.uses !== uses) chunk.stop(new NeedsIsolation());
          chunk.reject(record.ordinal, 'process', error);
        }
        await nextTurn();
      }
    };
    // Every lane must have ended before the transaction does.
    await Promise.all(
      Array.from({ length: processor.concurrency }, () => lane().catch((error: unknown) => errors.push(error))),
    );
    if (errors.length > 0 || chunk.halt) chunk.stop(errors[0]);
    // One record's tenant or role may have held for another's statements.
    if (savepoint.uses !== uses && (await connection.hasOwnSettings('processor'))) chunk.stop(new NeedsIsolation());
    if (chunk.isOverBudget) return { items: [], ordinals: [] };
    for (const { item, ordinal } of live) if (item === null && !chunk.isRejected(ordinal)) chunk.filter(ordinal);
    live = live.filter(({ ordinal }) => !chunk.isLeftOut(ordinal));
  }

  if (savepoint.uses !== uses) for (const { ordinal } of live) chunk.wrote.add(ordinal);
  return { items: live.map(({ item }) => item), ordinals: live.map(({ ordinal }) => ordinal) };
}
