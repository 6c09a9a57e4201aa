import { expect, test } from 'vitest';
import { useProject } from './project.js';
import { expectOnlyMisspelling, testCommonRows } from './rows.js';

const project = useProject('nest', 'pnpm', 'ts');
const { towpath, bugLine } = testCommonRows(project);

test('it compiles under nodenext, but for a misspelt column', () =>
  expectOnlyMisspelling(project, '--module', 'nodenext', '--moduleResolution', 'nodenext', '--noEmit'));

test('it compiles under the older resolution, and the result runs by itself and as a configuration', async () => {
  await expectOnlyMisspelling(project);
  // As Node before 20.19 and Jest are.
  const withoutEsm = process.features.require_module ? ['--no-experimental-require-module'] : [];
  const said = await project.must([project.node, ...withoutEsm, '--env-file=.env', 'dist/src/main.js']);
  expect(said).toBe('skipped: 1\nour Drizzle: true\ntesting: function\n');

  // The Nest command line does this after tsc.
  await project.must(['sed', '-i.old', 's|@app/|./src/|', 'dist/towpath.config.js']);
  const compiled = '--worker --config dist/towpath.config.js';
  expect((await towpath(`run load batch=4 ${compiled}`)).stdout).toMatch(/load +completed +2 +1 +0 +1\n/);
  expect((await towpath(`run buggy ${compiled}`)).stdout).toContain(`addUp (src/jobs.ts:${bugLine()})`);
});
