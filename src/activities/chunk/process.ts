import { setImmediate as nextTurn } from 'node:timers/promises';
import { databaseErrorOf } from '../../databases/error-kinds.js';
import type { StepConnection } from '../../databases/step-connection.js';
import type { StepContext } from '../../jobs/context.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { Unreadable } from '../../jobs/reader.js';
import type { Processor } from '../../jobs/step.js';
import { type Chunk, NeedsIsolation } from './chunk.js';
import type { RecordSavepoint } from './record-savepoint.js';

/** The longest that synchronous processors may keep heartbeats and signals waiting, in milliseconds. */
const TURN = 50;

/** The records that came through, in order. */
export interface Processed {
  items: unknown[];
  ordinals: number[];
}

export interface Processing {
  processors: readonly Processor[];
  chunk: Chunk;
  savepoint: RecordSavepoint;
  connection: StepConnection;
  signal: AbortSignal;
  /** A context whose idempotency key is that of the record that `ordinal` gives when the key is asked for. */
  contextFor(ordinal: () => number): StepContext;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

function returnedNothing(): never {
  throw new ConfigurationError('A processor returned undefined. Return the item, or null to filter it out.');
}

/** Runs the processors over a batch. Ends early once the chunk has more bad records than the step may skip. */
export function processBatch(processing: Processing, items: unknown[], first: number): Promise<Processed> {
  const isConcurrent =
    !processing.chunk.isIsolating && processing.processors.some(({ concurrency }) => concurrency > 1);
  return isConcurrent ? sideBySide(processing, items, first) : oneAfterAnother(processing, items, first);
}

/** The hot loop: it awaits only what is a promise, and makes a context a record only for a function that takes one. */
async function oneAfterAnother(processing: Processing, batch: unknown[], first: number): Promise<Processed> {
  const { processors, chunk, savepoint, signal } = processing;
  const { calls } = processing.connection;
  const items: unknown[] = [];
  const ordinals: number[] = [];
  let current = first;
  const shared = processing.contextFor(() => current);
  const takesContext = processors.map(({ process }) => process.length > 1);
  let turnEnds = Date.now() + TURN;

  for (let index = 0; index < batch.length && !chunk.isOverBudget; index++) {
    const ordinal = (current = first + index);
    let item = batch[index];
    if (item instanceof Unreadable) {
      chunk.reject(ordinal, 'read', item.error);
      continue;
    }
    const uses = savepoint.uses;
    let isBad = false;
    let isRefused = false;
    const call = calls.open('processor');
    savepoint.enterRecord();
    try {
      for (let stage = 0; stage < processors.length && (stage === 0 || item !== null); stage++) {
        const { process } = processors[stage]!;
        item = calls.within(call, process, item, takesContext[stage] ? contextOf(processing, ordinal) : shared);
        if (isThenable(item)) item = await item;
        if (item === undefined) returnedNothing();
      }
      const leftovers = calls.returned(call);
      if (leftovers) await leftovers;
    } catch (error) {
      calls.failed(call);
      signal.throwIfAborted();
      chunk.reject(ordinal, 'process', error);
      isBad = true;
      isRefused = databaseErrorOf(error) !== undefined;
    }
    const leaving = savepoint.leaveRecord(!isBad);
    if (leaving ?? savepoint.uses !== uses) {
      await leaving?.catch((error: unknown) => chunk.stop(error));
      if (chunk.halt) chunk.stop(chunk.halt);
      // With no savepoint to go back to, a statement that failed has spoilt the transaction.
      if (isRefused && chunk.budget === 0) chunk.stop(chunk.overBudget(0));
      chunk.wrote.add(ordinal);
    }
    if (!isBad && item === null && processors.length > 0) chunk.filtered++;
    else if (!isBad) {
      items.push(item);
      ordinals.push(ordinal);
    }
    if (processors.length > 0 && Date.now() > turnEnds) {
      await nextTurn();
      signal.throwIfAborted();
      turnEnds = Date.now() + TURN;
    }
  }
  return { items, ordinals };
}

function contextOf(processing: Processing, ordinal: number): StepContext {
  return processing.contextFor(() => ordinal);
}

/** One processor at a time over the whole batch, so that one without concurrency still sees the records in order. */
async function sideBySide(processing: Processing, batch: unknown[], first: number): Promise<Processed> {
  const { processors, chunk, savepoint, signal } = processing;
  let live = batch.map((item, index) => ({ item, ordinal: first + index }));
  for (const { item, ordinal } of live) if (item instanceof Unreadable) chunk.reject(ordinal, 'read', item.error);
  const uses = savepoint.uses;
  const errors: unknown[] = [];
  const { connection } = processing;
  const { calls } = connection;

  for (const { process, concurrency } of processors) {
    const queue = live.filter(({ ordinal }) => !chunk.isRejected(ordinal));
    const waiting = queue.values();
    const lane = async (): Promise<void> => {
      for (const record of waiting) {
        if (errors.length > 0 || chunk.isOverBudget) return;
        signal.throwIfAborted();
        try {
          record.item = await calls.call('processor', () =>
            process(record.item, contextOf(processing, record.ordinal)),
          );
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
    await Promise.all(Array.from({ length: concurrency }, () => lane().catch((error: unknown) => errors.push(error))));
    if (errors.length > 0 || chunk.halt) chunk.stop(errors[0]);
    // One record's tenant or role may have held for another's statements.
    if (savepoint.uses !== uses && (await connection.hasOwnSettings('processor'))) chunk.stop(new NeedsIsolation());
    if (chunk.isOverBudget) return { items: [], ordinals: [] };
    const kept = queue.filter(({ ordinal }) => !chunk.isRejected(ordinal));
    live = kept.filter(({ item }) => item !== null);
    chunk.filtered += kept.length - live.length;
  }

  if (savepoint.uses !== uses) for (const { ordinal } of live) chunk.wrote.add(ordinal);
  return { items: live.map(({ item }) => item), ordinals: live.map(({ ordinal }) => ordinal) };
}
