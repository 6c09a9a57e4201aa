import { setImmediate as nextTurn } from 'node:timers/promises';
import { databaseErrorOf } from '../../../databases/error-kinds.js';
import type { StepContext } from '../../../jobs/context.js';
import { Unreadable } from '../../../jobs/reader.js';
import type { Processor } from '../../../jobs/step.js';
import { type Items, type Processing, returnedNothing } from './processing.js';

/** The longest that synchronous processors may keep heartbeats and signals waiting, in milliseconds. */
const TURN = 50;

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

function contextOf(processing: Processing, ordinal: number): StepContext {
  return processing.contextFor(() => [ordinal]);
}

function repeating({ repeat, savepoint, connection }: Processing, { process, retry }: Processor): Processor['process'] {
  if (!retry) return process;
  return (item, context) =>
    repeat(retry, () => savepoint.undoing(() => connection.calls.call('processor', () => process(item, context))));
}

/** The hot loop: it awaits only what is a promise, and makes a context a record only for a function that takes one. */
export async function oneAfterAnother(
  processing: Processing,
  processors: readonly Processor[],
  batch: Items,
): Promise<Items> {
  const { chunk, savepoint, signal } = processing;
  const { calls } = processing.connection;
  const items: unknown[] = [];
  const ordinals: number[] = [];
  let current = 0;
  const shared = processing.contextFor(() => [current]);
  const takesContext = processors.map((processor) => processor.takesContext);
  const stages = processors.map((processor) => repeating(processing, processor));
  let turnEnds = Date.now() + TURN;

  for (let index = 0; index < batch.items.length && !chunk.isOverBudget; index++) {
    const ordinal = (current = batch.ordinals[index]!);
    let item = batch.items[index];
    if (item instanceof Unreadable) {
      chunk.reject(ordinal, 'read', item.error, item.faults);
      continue;
    }
    const uses = savepoint.uses;
    let isBad = false;
    let isRefused = false;
    const call = calls.open('processor');
    savepoint.enterRecord();
    try {
      for (let stage = 0; stage < processors.length && (stage === 0 || item !== null); stage++) {
        item = calls.within(call, stages[stage]!, item, takesContext[stage] ? contextOf(processing, ordinal) : shared);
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
    if (!isBad && item === null && processors.length > 0) chunk.filter(ordinal);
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
