import { aFunction, knownOptions } from '../checks.js';
import type { JobTypes, StepContext } from '../context.js';
import { writeIsolating } from '../isolate.js';
import { type RetryOptions, retryPolicy } from '../policies.js';
import type { Writer, WriteSession } from '../writer.js';

/** The options of `customWriter`. */
export interface CustomWriterOptions {
  /** Promises that it writes through `ctx.db` alone, so that a dry run may call it and roll it back. */
  transactional?: boolean;
  /** Repeats a call that fails, with the same items and idempotency key, and keeps the chunk. */
  retry?: RetryOptions;
}

/**
 * Hands each chunk to `write`. What it writes through `ctx.db` happens exactly once; anything else at least once, so
 * send `ctx.idempotencyKey` with it. If it throws for a bad record, its writes are undone and it is called again with
 * smaller parts of the chunk until that record stands alone: it must not change the items.
 */
export function customWriter<Item, J extends JobTypes = JobTypes>(
  write: (items: Item[], context: StepContext<J>) => unknown,
  options: CustomWriterOptions = {},
): Writer<Item, J> {
  aFunction(write, 'customWriter()');
  knownOptions(options, ['transactional', 'retry'], 'customWriter()');
  const retry = options.retry && retryPolicy(options.retry, 'customWriter()');
  return {
    kind: 'customWriter',
    effects: options.transactional ? 'transaction' : 'external',
    splittable: true,
    chunkSize: 1000,
    open(context): Promise<WriteSession<Item>> {
      let taken: { items: Item[]; ordinals: number[] }[] = [];
      return Promise.resolve({
        write(items, ordinals) {
          taken.push({ items, ordinals });
          return Promise.resolve();
        },
        async flush() {
          const items = taken.flatMap((piece) => piece.items);
          const ordinals = taken.flatMap((piece) => piece.ordinals);
          taken = [];
          await writeIsolating(context, ordinals, (from, to) => {
            const call = async (): Promise<unknown> =>
              await write(items.slice(from, to), context.contextFor(ordinals.slice(from, to)));
            return retry ? context.repeat(retry, () => context.sql.attempt(call)) : call();
          });
        },
        close: () => Promise.resolve(),
      });
    },
  };
}
