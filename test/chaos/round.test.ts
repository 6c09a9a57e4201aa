import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, inject, test } from 'vitest';
import { ROOT } from '../support/cli.js';

// A crash of Temporal and a SIGTERM mostly wait for processes to start, so they are left to `npm run chaos`.
const KINDS = ['sigkill', 'sigstop', 'postgres-crash', 'half-open', 'lost-commit', 'lost-answer', 'stop', 'terminate'];

test('a short round of chaos leaves every record accounted for', { timeout: 600_000 }, async ({ signal }) => {
  const args = [
    '--seed',
    '2',
    '--rounds',
    '1',
    '--records',
    '800',
    '--faults',
    `${KINDS.length}`,
    '--kinds',
    ...KINDS,
    '--pgbouncer',
    'none',
  ];
  const env = { ...process.env, TEMPORAL_CLI_PATH: inject('temporalBinary') };
  const { stdout } = await promisify(execFile)('node_modules/.bin/jiti', ['test/chaos/main.ts', ...args], {
    cwd: ROOT,
    env,
    signal,
  }).catch((error) => expect.fail(`${error.stdout}${error.stderr}`));
  expect(stdout).toContain(`${KINDS.length} faults. Every record was accounted for.`);
});
