import { ConfigurationError } from '../errors.js';
import { isPlainObject } from '../json.js';
import type { Reader, ReadSession } from '../reader.js';
import { batchOf } from './batch.js';

/** So that a processor that changes its item does not meet its own change when the chunk is read afresh. */
function copy<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copy) as T;
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, copy(field)])) as T;
}

/** Reads copies of a list's items. It resumes by index, so the list must be the same on every worker and in every run. */
export function arrayReader<Item>(items: readonly Item[]): Reader<Item> {
  if (!(items instanceof Array)) throw new ConfigurationError('arrayReader() takes an array.');
  return {
    kind: 'arrayReader',
    open(context): Promise<ReadSession<Item>> {
      const [from, to] = (context.partition ?? [0, items.length]) as [number, number];
      const end = Math.min(to, items.length);
      let next = (context.cursor ?? from) as number;
      let first = next;
      return Promise.resolve({
        read(max) {
          first = next;
          const taken = items.slice(first, Math.min(first + max, end)).map(copy);
          next += taken.length;
          const indexes = taken.map((_, index) => first + index);
          return Promise.resolve(taken.length > 0 ? batchOf(taken, first + 1, indexes) : undefined);
        },
        unread: (index) => void (next = first + index),
        cursor: () => next,
        remaining: () => end - next,
        close: () => Promise.resolve(),
      });
    },
    partition(count) {
      const size = Math.max(1, Math.ceil(items.length / count));
      const starts = Array.from({ length: Math.ceil(items.length / size) }, (_, index) => index * size);
      return Promise.resolve(
        starts.map((from) => ({ spec: [from, from + size], estimate: Math.min(size, items.length - from) })),
      );
    },
  };
}
