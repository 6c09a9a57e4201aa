import { aFunction, knownOptions } from '../checks.js';
import type { JobTypes, StepContext } from '../context.js';
import { DataSourceError, type RecordError } from '../errors.js';
import { fromJson, type Json, toJson } from '../json.js';
import { type RetryOptions, retryPolicy } from '../policies.js';
import type { Reader, ReadSession } from '../reader.js';
import { batchOf } from './batch.js';

/** The options of `customReader`. */
export interface CustomReaderOptions<Part, J extends JobTypes = JobTypes> {
  /**
   * Allows `.parallel()`: lists parts of the input that together hold each record once. `count` is how many would
   * suit. Called once an instance; the parts are stored like cursors, and each comes back as `ctx.partition`.
   */
  partitions?: (count: number, context: StepContext<J>) => Part[] | Promise<Part[]>;
  /** Starts the generator again after the last item that it yielded, when it throws, and keeps the chunk. */
  retry?: RetryOptions;
}

type Entry<Item, Cursor> = readonly [item: Item | RecordError, cursor: Cursor];
type Entries<Item, Cursor> = AsyncIterator<Entry<Item, Cursor>> | Iterator<Entry<Item, Cursor>>;
type Stored = { read: number; after?: Json };

/**
 * Reads what a generator yields: each item with the cursor from which to go on after it. The generator is started anew
 * from the last committed cursor (`undefined` at first) after any rollback, and now and then, more seldom if it is slow. A cursor is JSON,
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
  knownOptions(options, ['partitions', 'retry'], 'customReader()');
  const { partitions } = options;
  const retry = options.retry && retryPolicy(options.retry, 'customReader()');
  return {
    kind: 'customReader',
    open(context): Promise<ReadSession<Item>> {
      let stored = (context.cursor ?? { read: 0 }) as Stored;
      const step = { ...(context.step as StepContext<J>), partition: fromJson(context.partition) as Part | undefined };
      const start = (after: Json | undefined): Entries<Item, Cursor> => {
        const source = read(fromJson(after) as Cursor | undefined, step);
        return Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
      };
      let entries: Entries<Item, Cursor> | undefined = start(stored.after);
      let longestWait = 0;
      /** A generator that has thrown is over, so the next attempt starts another. */
      const nextAfter = async (after: Json | undefined): Promise<IteratorResult<Entry<Item, Cursor>>> => {
        const [current, began] = [entries ?? start(after), Date.now()];
        entries = undefined;
        const next = await current.next();
        entries = current;
        longestWait = Math.max(longestWait, Date.now() - began);
        return next;
      };
      return Promise.resolve({
        async read(max) {
          const items: (Item | RecordError)[] = [];
          const cursors: Json[] = [];
          for (let { after } = stored; items.length < max;) {
            step.signal.throwIfAborted();
            const next = await (retry && context.repeat
              ? context.repeat(retry, () => nextAfter(after))
              : nextAfter(after));
            if (next.done) break;
            cursors.push((after = cursorOf(next.value, after)));
            items.push(next.value[0]);
          }
          if (items.length === 0) return undefined;
          const batch = batchOf(items, stored.read + 1, cursors);
          stored = { read: stored.read + items.length, after: cursors.at(-1) };
          return batch;
        },
        cursor: () => stored,
        // A new generator would fetch its page, or wait, once more.
        reopeningCost: () => longestWait,
        close: async () => void (await entries?.return?.()),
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
