import { deepStrictEqual, ok } from 'node:assert';
import { knownOptions } from '../../jobs/checks.js';
import { RecordError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import { type Reader, type ReadSession, type RecordOrigin, Unreadable } from '../../jobs/reader.js';
import { type ConformanceOptions, demand, type Stage, stored, withStage } from './stage.js';

/** The options of `checkReader`. */
export interface ReaderCheck<Item> extends ConformanceOptions {
  /** All that it must give, in order, with the class `RecordError` in the place of each bad record. Ten or so will do. */
  expected: readonly (Item | typeof RecordError)[];
}

type Taken = { item: unknown; origin: RecordOrigin; identity: string };

async function take(session: ReadSession<unknown>, count: number, size: number): Promise<Taken[]> {
  const taken: Taken[] = [];
  while (taken.length < count) {
    const max = Math.min(size, count - taken.length);
    const batch = await session.read(max);
    if (!batch) break;
    ok(
      batch.items.length <= max,
      `A reader gives no more records than it is asked for: ${max}, not ${batch.items.length}.`,
    );
    for (const [at, item] of batch.items.entries()) {
      const [origin, identity] = [batch.records.describe(at), batch.records.identity(at)];
      taken.push({ item: item instanceof Unreadable ? RecordError : item, origin, identity });
    }
  }
  return taken;
}

/** A session for each of `counts`, which commits that many records, and then reads more that are rolled back. */
async function readIn(
  stage: Stage,
  reader: Reader<unknown>,
  counts: number[],
  size: number,
  partition?: Json,
): Promise<Taken[]> {
  const taken: Taken[] = [];
  let cursor: Json | undefined;
  for (const count of counts) {
    await stage(async (scene) => {
      const session = await reader.open({ ...scene, cursor, partition, note: () => undefined });
      try {
        taken.push(...(await take(session, count, size)));
        cursor = stored(session.cursor());
        await scene.commit();
        await take(session, 2, size);
      } finally {
        await session.close();
      }
    });
  }
  return taken;
}

/**
 * Rejects, saying which rule is broken, unless a reader gives every record once: read whole, stopped and resumed at
 * every position, and split into partitions. It suits any test runner.
 */
export async function checkReader<Item>(reader: Reader<Item>, options: ReaderCheck<NoInfer<Item>>): Promise<void> {
  knownOptions(options, ['expected', 'database', 'params', 'services'], 'checkReader()');
  const { expected } = options;
  const itemsOf = (taken: Taken[]): unknown[] => taken.map(({ item }) => item);
  // More than it should have, so that a reader that never ends fails rather than hangs.
  const rest = expected.length + 1;
  const oneByOne = Array.from({ length: rest }, () => 1);
  await withStage('reader', options, async (stage) => {
    const whole = await readIn(stage, reader, [rest], 1000);
    demand('A reader gives each record once, in order.', () => deepStrictEqual(itemsOf(whole), expected));
    const identities = whole.map(({ identity }) => identity);
    demand('Each record has an identity of its own.', () => deepStrictEqual([...new Set(identities)], identities));

    for (let stop = 0; stop <= expected.length; stop++) {
      for (const size of [2, 1000]) {
        const resumed = await readIn(stage, reader, [stop, rest], size);
        demand(`Resumed after ${stop} records, a reader gives the same records, places and identities.`, () =>
          deepStrictEqual(resumed, whole),
        );
      }
    }
    const halting = await readIn(stage, reader, [...oneByOne, 0, rest], 1000);
    demand('Resumed after every record, a reader gives the same, and nothing after its end.', () =>
      deepStrictEqual(halting, whole),
    );

    if (!reader.partition) return;
    const partitions = await stage((scene) =>
      reader.partition!(3, {
        ...scene,
        cursor: undefined,
        partition: undefined,
        note: () => undefined,
        splitting: { inOrder: false },
      }),
    );
    const split: Taken[] = [];
    for (const { spec } of partitions) split.push(...(await readIn(stage, reader, oneByOne, 1000, stored(spec))));
    demand("A reader's partitions hold each record once, in order.", () => deepStrictEqual(itemsOf(split), expected));
  });
}
