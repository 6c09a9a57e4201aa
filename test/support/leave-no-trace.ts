// Runs around each file that shares its process. What one leaves behind would otherwise fail some later file, at random.
import { afterAll, expect } from 'vitest';

const state = () => ({
  Date,
  now: Date.now,
  performance,
  setTimeout,
  fetch,
  cwd: process.cwd(),
  env: JSON.stringify(process.env),
});
const before = state();

afterAll(() => {
  const changed = Object.entries(state()).filter(([name, value]) => value !== before[name]);
  expect(
    changed.map(([name]) => name),
    'What this file has changed in its process',
  ).toEqual([]);
});
