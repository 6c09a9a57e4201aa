import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Processor } from '../../jobs/step.js';
import { processBatch } from './process/index.js';
import type { Processing } from './process/processing.js';
import { RecordSavepoint } from './record-savepoint.js';
import type { Sessions } from './sessions.js';

export interface Appetite {
  /** How many records to read next, or 0 to end the chunk. */
  next(): number;
  /** How many the following chunk will ask for first, or 0 if they are not to be read early. */
  following(): number;
}

/** Reads, processes and writes one chunk, piece by piece, up to its commit. Returns whether the input has ended. */
export async function fillChunk(
  sessions: Sessions,
  processors: readonly Processor[],
  appetite: Appetite,
  signal: AbortSignal,
): Promise<boolean> {
  const { chunk, input, ahead, output, connection, writer, repeat } = sessions;
  const savepoint = new RecordSavepoint(connection, output, chunk);
  const beforeStatement: typeof connection.beforeStatement = (party) => {
    if (party === 'reader' && ahead?.wanted) return ahead.wanted.then(() => connection.beforeStatement?.(party));
    // The writer may be what such a statement is waiting for.
    return party === 'writer' ? undefined : savepoint.beforeStatement();
  };
  // V8 counts a function that is written straight into a property as long-lived, and with it the whole chunk.
  connection.beforeStatement = beforeStatement;
  const processing = { repeat, chunk, savepoint, connection, signal, contextFor: sessions.contextFor.bind(sessions) };
  // A chunk that is going to fail is written only to learn whether an earlier record is the one to name.
  const isWorthWriting = (): boolean => !chunk.isOverBudget || writer.effects === 'transaction';
  chunk.isLent = processors.some(({ takesContext }) => takesContext);

  let hasEnded = false;
  for (let count = appetite.next(); count > 0 && !chunk.isOverBudget; count = appetite.next()) {
    const batch = await input.read(count);
    if (!batch) {
      hasEnded = true;
      break;
    }
    const piece = { items: batch.items, ordinals: chunk.add(batch) };
    if (chunk.isIsolating) {
      for (const [index, item] of batch.items.entries()) {
        if (!chunk.isOverBudget) await isolate(sessions, processing, processors, item, piece.ordinals[index]!);
      }
    } else {
      const { items, ordinals } = await processBatch(processing, processors, piece);
      if (items.length > 0 && isWorthWriting()) await output.write(items, ordinals);
      chunk.forget(output.settled?.() ?? 0);
    }
    await nextTurn();
    signal.throwIfAborted();
  }

  const flushed = isWorthWriting() ? output.flush() : undefined;
  const following = ahead && !hasEnded && !chunk.isOverBudget && !chunk.isIsolating ? appetite.following() : 0;
  // A turn later the database has all its rows, and is busy with them.
  await Promise.all([flushed, following > 0 && nextTurn().then(() => ahead?.begin(following))]);
  if (chunk.halt) chunk.stop(chunk.halt);
  if (chunk.isOverBudget) throw chunk.overBudget(chunk.budget);
  signal.throwIfAborted();
  if (!hasEnded) await input.settle?.();
  return hasEnded;
}

/** Takes one record through to the end under a savepoint, deferred constraints included. */
async function isolate(
  { connection, output, writer }: Sessions,
  processing: Processing,
  processors: readonly Processor[],
  item: unknown,
  ordinal: number,
): Promise<void> {
  const { chunk, signal } = processing;
  const checkConstraints = async (): Promise<void> => {
    try {
      if (!chunk.isRejected(ordinal)) await connection.checkDeferred();
    } catch (error) {
      if (chunk.attempts.judge(error).kind !== 'bad-record') throw error;
      chunk.refuse(ordinal, error);
    }
  };

  signal.throwIfAborted();
  const end = await connection.savepoint();
  const { items, ordinals } = await processBatch(processing, processors, { items: [item], ordinals: [ordinal] });
  const endOutput = output.savepoint?.();
  // A line that cannot be taken out of its file must not go in too soon.
  const isFinal = writer.effects === 'file' && !endOutput;
  if (isFinal) await checkConstraints();
  if (items.length > 0 && !chunk.isRejected(ordinal)) {
    await output.write(items, ordinals);
    await output.flush();
  }
  if (!isFinal) await checkConstraints();
  endOutput?.(!chunk.isRejected(ordinal));
  await end(!chunk.isRejected(ordinal));
}
