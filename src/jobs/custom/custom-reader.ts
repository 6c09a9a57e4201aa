import { aFunction, knownOptions } from '../checks.js';
import type { JobTypes, StepContext } from '../context.js';
import { DataSourceError, type RecordError } from '../errors.js';
import { fromJson, type Json, toJson } from '../json.js';
import type { Reader, ReadSession } from '../reader.js';
import { batchOf } from './batch.js';

/** The options of `customReader`. */
export interface CustomReaderOptions<Part, J extends JobTypes = JobTypes> {
  /**
   * Allows `.parallel()`: lists parts of the input that together hold each record once. `count` is how many would
   * suit. Called once an instance; the parts are stored like cursors, and each comes back as `ctx.partition`.
   */
  partitions?: (count: number, context: StepContext<J>) => Part[] | Promise<Part[]>;
}

type Entry<Item, Cursor> = readonly [item: Item | RecordError, cursor: Cursor];
type Stored = { read: number; after?: Json };

/**
 * Reads what a generator yields: each item with the cursor from which to go on after it. The generator is started anew
 * from the last committed cursor (`undefined` at first) every few seconds and after any rollback. A cursor is JSON,
 * dates and bigints included. Yield a `RecordError` in place of an item to report a bad record; a throw fails the chunk.
 * `ctx.partition` is undefined unless the step is parallel.
 */
export function customReader<Item, Cursor, Part = undefined, J extends JobTypes = JobTypes>(
  read: (
    cursor: Cursor | undefined,
    context: StepContext<J> & { partition: Part | undefined },
  ) => AsyncIterable<Entry<Item, Cursor>> | Iterable<Entry<Item, Cursor>>,
  options: CustomReaderOptions<Part, J> = {},
): Reader<Item, J> {
  aFunction(read, 'customReader()');
  knownOptions(options, ['partitions'], 'customReader()');
  const { partitions } = options;
  return {
    kind: 'customReader',
    open(context): Promise<ReadSession<Item>> {
      let stored = (context.cursor ?? { read: 0 }) as Stored;
      const step = { ...(context.step as StepContext<J>), partition: fromJson(context.partition) as Part | undefined };
      const source = read(fromJson(stored.after) as Cursor | undefined, step);
      const entries = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
      return Promise.resolve({
        async read(max) {
          const items: (Item | RecordError)[] = [];
          const cursors: Json[] = [];
          while (items.length < max) {
            step.signal.throwIfAborted();
            const next = await entries.next();
            if (next.done) break;
            const cursor = cursorOf(next.value, cursors.length > 0 ? cursors.at(-1) : stored.after);
            items.push(next.value[0]);
            cursors.push(cursor);
          }
          if (items.length === 0) return undefined;
          const batch = batchOf(items, stored.read + 1, cursors);
          stored = { read: stored.read + items.length, after: cursors.at(-1) };
          return batch;
        },
        cursor: () => stored,
        close: async () => void (await entries.return?.()),
      });
    },
    partition:
      partitions &&
      (async (count, context) =>
        (await partitions(count, context.step)).map((part) => ({
          spec: toJson(part, 'A partition'),
        }))),
  };
}

function cursorOf(entry: unknown, previous: Json | undefined): Json {
  if (!Array.isArray(entry) || entry.length !== 2 || entry[1] === undefined) {
    throw new DataSourceError(
      'A customReader must yield [item, cursor], with the cursor to go on from after that item.',
    );
  }
  const cursor = toJson(entry[1], 'The cursor');
  if (JSON.stringify(cursor) === JSON.stringify(previous)) {
    throw new DataSourceError(
      `A customReader gave the cursor ${JSON.stringify(cursor)} twice running, so a resume there would lose or repeat ` +
        'records. Give each item its own cursor, such as { page, index }, and go on after the cursor that you are given.',
    );
  }
  return cursor;
}
