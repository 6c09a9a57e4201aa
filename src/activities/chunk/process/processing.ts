import type { StepConnection } from '../../../databases/step-connection.js';
import type { StepContext } from '../../../jobs/context.js';
import { ConfigurationError } from '../../../jobs/errors.js';
import type { Repeat } from '../../../jobs/policies.js';
import { Unreadable } from '../../../jobs/reader.js';
import type { Chunk } from '../chunk.js';
import type { RecordSavepoint } from '../record-savepoint.js';

/** Items of a chunk, in order. */
export interface Items {
  items: unknown[];
  ordinals: number[];
}

export interface Processing {
  chunk: Chunk;
  savepoint: RecordSavepoint;
  connection: StepConnection;
  signal: AbortSignal;
  repeat: Repeat;
  /** A context whose idempotency key is that of the items that `ordinals` gives when the key is asked for. */
  contextFor(ordinals: () => readonly number[]): StepContext;
}

export function returnedNothing(): never {
  throw new ConfigurationError('A processor returned undefined. Return the item, or null to filter it out.');
}

/** Rejects the items that could not be read, and gives the others. */
export function readable(chunk: Chunk, { items, ordinals }: Items): { item: unknown; ordinal: number }[] {
  return items.flatMap((item, at) => {
    if (!(item instanceof Unreadable)) return { item, ordinal: ordinals[at]! };
    chunk.reject(ordinals[at]!, 'read', item.error, item.faults);
    return [];
  });
}
