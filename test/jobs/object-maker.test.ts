import { expect, test } from 'vitest';
import { objectMaker } from '../../src/jobs/object-maker.js';

test.each([
  ['no keys', []],
  [
    'keys that look like code, numbers or members',
    ['__proto__', 'constructor', '7', '', '"]=1;//', '`${a}`', '\n', 'keys'],
  ],
  ['more keys than are written out', Array.from({ length: 1200 }, (_, at) => `c${at}`)],
])('each object has its own values: %s', (_, keys) => {
  const make = objectMaker(keys, (source, at) => ({ source, at }));
  for (const [source, made] of ['a', 'b'].map((one) => [one, make(one)])) {
    expect(Object.getPrototypeOf(made)).toBe(Object.prototype);
    expect(Object.entries(made)).toEqual(
      Object.entries(Object.fromEntries(keys.map((key, at) => [key, { source, at }]))),
    );
  }
});
