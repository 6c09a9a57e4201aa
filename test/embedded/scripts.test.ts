import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from './commands.js';

/** A clone that has our scripts, and an `npm` of the test's making. */
function clone(npm: string, files: Record<string, unknown>) {
  const cwd = scratch();
  for (const name of ['scripts', '.ci']) fs.cpSync(join(root, name), join(cwd, name), { recursive: true });
  for (const [name, json] of Object.entries({ 'package.json': { type: 'module' }, ...files })) {
    fs.mkdirSync(dirname(join(cwd, name)), { recursive: true });
    fs.writeFileSync(join(cwd, name), JSON.stringify(json));
  }
  fs.writeFileSync(join(cwd, 'npm'), `#!/bin/sh\n${npm}\n`, { mode: 0o755 });
  // `.ci/run` installs the optional programs that are missing, which a test must not do to the machine.
  for (const installer of ['apt-get', 'sudo', 'systemctl', 'micromamba'])
    fs.writeFileSync(join(cwd, installer), '#!/bin/sh\n', { mode: 0o755 });
  const env = { PATH: `${cwd}:${dirname(process.execPath)}:${process.env.PATH}` };
  return { cwd, run: (program: string, ...args: string[]) => spawnSync(program, args, { cwd, env, encoding: 'utf8' }) };
}

const elsewhere = { version: '1', optional: true, os: ['aix'] };
const lock = {
  'package-lock.json': { packages: { '': {}, 'node_modules/a': { version: '2' }, 'node_modules/b': elsewhere } },
};
const recorded = (version: string) => ({
  'node_modules/.package-lock.json': { packages: { 'node_modules/a': { version } } },
});
const present = { 'node_modules/a/package.json': {} };

test.each([
  ['is missing', {}, true],
  ['was left half installed', present, true],
  ['has an old version', { ...recorded('1'), ...present }, true],
  ['has lost a package', recorded('2'), true],
  ['is current', { ...recorded('2'), ...present }, false],
])('when node_modules %s, the install script knows whether to run npm ci, and fails with it', (_, files, installs) => {
  const { status, stderr } = clone('echo "npm $1"; exit 7', { ...lock, ...files }).run('node', 'scripts/install.js');
  expect([status, stderr.includes('npm ci')]).toEqual([installs ? 7 : 0, installs]);
});

test('the install script leaves a linked node_modules alone', () => {
  const { cwd, run } = clone('exit 7', lock);
  fs.symlinkSync(scratch(), join(cwd, 'node_modules'));
  expect(run('node', 'scripts/install.js').status).toBe(0);
});

const brokenFile = { status: 'failed', assertionResults: [] };
const failedFile = { status: 'failed', assertionResults: [{ status: 'failed' }] };

test.each([
  ['all is well', '', { numPassedTests: 3 }, '3 passed, 0 failed', 0],
  [
    'a test fails',
    'test',
    { numPassedTests: 2, numFailedTests: 1, testResults: [failedFile] },
    '2 passed, 1 failed',
    1,
  ],
  ['a test file does not load', 'test', { numPassedTests: 2, testResults: [brokenFile] }, '2 passed, 1 failed', 1],
  ['the linter fails', 'lint', { numPassedTests: 3 }, '3 passed, 0 failed', 1],
  ['the type checker fails', 'typecheck', { numPassedTests: 3 }, '3 passed, 0 failed', 1],
  ['there is no report', '', undefined, '0 passed, 0 failed', 1],
])('when %s, .ci/run ends with the count and the right status', (_, failing, report, line, status) => {
  const npm = `[ "$1" = test ] && cp report.json "\${5#*=}"; [ "$1" != '${failing}' ] && [ "$2" != '${failing}' ]`;
  const result = clone(npm, report ? { 'report.json': report } : {}).run('.ci/run');
  expect([result.stdout.trim().split('\n').at(-1), result.status]).toEqual([line, status]);
});
