// Sizing against a simulated clock: which sizes it chooses for each kind of cost.
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Sizing } from '../../src/activities/chunk/sizing.js';

let now = 0;
beforeEach(() => void vi.stubGlobal('performance', { now: () => now }));
afterEach(() => void vi.unstubAllGlobals());

interface Costs {
  records: number;
  query: number | ((done: number) => number);
  record: number;
  commit: number;
}

/** Runs a step in slices of five seconds. Each cost varies by a fifth either way. */
function simulate({ records, query, record, commit }: Costs, exact?: number) {
  const scope = { run: {}, place: { step: 'step', partition: 1 } };
  let [done, longest, seed] = [0, 0, 1];
  const spend = (time: number) => (now += time * (0.8 + (0.4 * (seed = (seed * 16_807) % 2_147_483_647)) / 2 ** 31));
  now = 0;
  while (done < records) {
    const sizing = Sizing.of(scope, []);
    for (const end = now + 5000; now < end && done < records;) {
      const started = now;
      for (let read = 0, count; (count = sizing.next({ read, bytes: read * 80 }, exact, Infinity)) && done < records;) {
        spend((typeof query === 'number' ? query : query(done)) + count * record);
        read += count;
        done += count;
      }
      spend(commit);
      if (done > 100) longest = Math.max(longest, now - started);
    }
  }
  return { time: now, longest };
}

test.each<[string, Costs]>([
  ['a file into a table next door', { records: 1e6, query: 0, record: 0.004, commit: 5 }],
  ['a view whose every page costs 150 ms', { records: 25_000, query: 150, record: 0.01, commit: 5 }],
  ['a view whose every page costs 400 ms', { records: 25_000, query: 400, record: 0.01, commit: 5 }],
  ['a view whose every page costs 6 s', { records: 25_000, query: 6000, record: 0.01, commit: 5 }],
  ['a cost for each page and for each record', { records: 25_000, query: 150, record: 1, commit: 5 }],
  ['pages that grow dearer', { records: 100_000, query: (done) => done / 50, record: 0.01, commit: 5 }],
  ['a file over a slow link', { records: 1e6, query: 0, record: 0.004, commit: 160 }],
  ['a table over a slow link', { records: 300_000, query: 40, record: 0.01, commit: 160 }],
  ['a query for each record over a slow link', { records: 3000, query: 20, record: 20, commit: 160 }],
])('the default is within a third of the best fixed size for %s', (_, costs) => {
  const best = Math.min(...[100, 1000, 5000, 50_000].map((size) => simulate(costs, size).time));
  expect(simulate(costs).time / best).toBeLessThan(4 / 3);
});

test.each([2, 20, 200])('records that take %d ms each are still committed about every second', (record) => {
  expect(simulate({ records: 5000, query: 1, record, commit: 5 }).longest).toBeLessThan(1500);
});

test('a header that the writer holds before the first record does not shrink the pieces', () => {
  const sizing = Sizing.of({ run: {}, place: { step: 'step', partition: 1 } }, []);
  let pieces = 0;
  for (let read = 0, count; (count = sizing.next({ read, bytes: 50 + read * 80 }, undefined, Infinity)); pieces++)
    read += count;
  expect(pieces).toBeLessThanOrEqual(25);
});
