import type { Batch, Partition, ReadContext, Reader } from '../reader.js';
import { type GroupKey, Groups } from './groups.js';
import { Lookahead, type Place, type Stretch } from './lookahead.js';

/** How many records are looked at, at least and at most, to find where a group ends. */
const LOOK = { least: 16, most: 1000 };

/** Reads lists of consecutive records with the same key. Its cursor only ever stands between two groups. */
export function grouping(reader: Reader<unknown>, keyOf: GroupKey): Reader<unknown[]> {
  return {
    kind: `${reader.kind} with groupBy`,
    paths: reader.paths,
    async open(context) {
      const stretches = (context.partition as Stretch[] | undefined) ?? [{}];
      const input = await Lookahead.open(reader, context, stretches, context.cursor as Place | undefined);
      return {
        read: (max) => readGroups(input, new Groups(keyOf), max, context.step.signal),
        cursor: () => input.place(),
        remaining: () => input.remaining(),
        summary: () => input.summary(),
        settle: () => input.settle(),
        reopeningCost: () => input.reopeningCost(),
        close: () => input.close(),
      };
    },
    partition: reader.partition && ((count, context) => partitionGroups(reader, keyOf, count, context)),
  };
}

/** Goes past `max`, to the end of the group that it falls in. */
async function readGroups(
  input: Lookahead,
  groups: Groups,
  max: number,
  signal: AbortSignal,
): Promise<Batch<unknown[]> | undefined> {
  if (input.isHolding) groups.add((await input.read(1))!, false);
  const batch = groups.count < max ? await input.read(max - groups.count) : undefined;
  if (batch) groups.add(batch, false);
  if (groups.count > 0) await toGroupEnd(input, groups, signal);
  return batch || groups.count > 0 ? groups.toBatch() : undefined;
}

/** Returns the identity of the record that begins the next group, if there is one. */
async function toGroupEnd(input: Lookahead, groups: Groups, signal: AbortSignal): Promise<string | undefined> {
  for (;;) {
    signal.throwIfAborted();
    const batch = await input.peek(Math.min(Math.max(LOOK.least, groups.openSize), LOOK.most));
    if (!batch) return undefined;
    const taken = groups.add(batch, true);
    if (taken === batch.items.length) continue;
    input.unread(taken);
    return batch.records.identity(taken);
  }
}

/** The first group of a partition may have begun in the one before, so that one is given it. */
async function partitionGroups(
  reader: Reader<unknown>,
  keyOf: GroupKey,
  count: number,
  given: ReadContext,
): Promise<Partition[]> {
  const context = { ...given, splitting: { inOrder: true } };
  const partitions: { spec: Stretch[]; estimate?: number }[] = [];
  for (const { spec, estimate } of await reader.partition!(count, context)) {
    const previous = partitions.at(-1);
    if (!previous) {
      partitions.push({ spec: [{ spec }], estimate });
      continue;
    }
    const input = await Lookahead.open(reader, { ...context, note: () => undefined }, [{ spec }]);
    try {
      const first = new Groups(keyOf);
      const before = await toGroupEnd(input, first, context.step.signal);
      previous.spec.push(before === undefined ? { spec } : { spec, end: { count: first.count, before } });
      if (previous.estimate !== undefined) previous.estimate += first.count;
      if (before === undefined) continue;
      partitions.push({ spec: [{ spec, cursor: input.place().cursor }], estimate: estimate && estimate - first.count });
    } finally {
      await input.close();
    }
  }
  return partitions;
}
