// Runs the installed package in one small project on the newest Node that conda-forge has.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const conda = ['micromamba', 'mamba', 'conda'].find((program) => spawnSync(program, ['--version']).status === 0);
if (!conda) {
  console.error('The newest Node comes from conda-forge. Install micromamba, mamba or conda.');
  process.exit(1);
}

const folder = mkdtempSync(join(tmpdir(), 'towpath-node-'));
const prefix = join(folder, 'environment');
const node = join(prefix, 'bin/node');
const env = { ...process.env, TOWPATH_TEST_NODE: node };
const passed = [
  [
    conda,
    'create',
    '--yes',
    '--quiet',
    '--prefix',
    prefix,
    '--override-channels',
    '--channel',
    'conda-forge',
    'nodejs',
  ],
  [node, '--version'],
  ['npm', 'test', '--', 'test/projects/plain'],
].every(([program, ...args]) => spawnSync(program, args, { env, stdio: 'inherit' }).status === 0);
rmSync(folder, { recursive: true, force: true });
process.exitCode = passed ? 0 : 1;
