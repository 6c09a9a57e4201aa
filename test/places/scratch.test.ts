import { expect, test } from 'vitest';
import { Scratch } from '../../src/places/scratch.js';
import { seeded } from '../chaos/random.js';

test.each([0, 40_000, 2 ** 24])('gives back any run of its bytes, with %d of them in memory', (held) => {
  const { below } = seeded(held + 1);
  const all = Buffer.from(Array.from({ length: 200_000 }, () => below(256)));
  const scratch = new Scratch('in.xlsx', held);
  while (scratch.length < all.length) {
    scratch.append(all.subarray(scratch.length, scratch.length + below(20_000)));
    const [from, length] = [below(scratch.length), below(40_000)];
    expect(scratch.read(from, length).equals(all.subarray(from, Math.min(scratch.length, from + length)))).toBe(true);
  }
  expect(scratch.read(0, Infinity).equals(all)).toBe(true);
});
