// Runs `npm ci` unless node_modules holds what package-lock.json names. Imports nothing that needs installing.
import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const read = (file) => (existsSync(join(root, file)) ? JSON.parse(readFileSync(join(root, file), 'utf8')) : undefined);

function isCurrent() {
  // npm writes this last, so an interrupted install lacks it.
  const installed = read('node_modules/.package-lock.json')?.packages;
  if (!installed) return false;
  const fitsHere = ({ os = [process.platform], cpu = [process.arch], libc }) =>
    os.includes(process.platform) && cpu.includes(process.arch) && !libc;
  return Object.entries(read('package-lock.json').packages).every(([path, wanted]) => {
    if (path === '') return true;
    if (existsSync(join(root, path))) return installed[path]?.version === wanted.version;
    return wanted.optional && !(wanted.os && fitsHere(wanted));
  });
}

// A linked node_modules is someone else's, and `npm ci` would empty it.
const isLinked = lstatSync(join(root, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink();
if (!isLinked && !isCurrent()) {
  console.error('Installing dependencies…');
  const args = ['ci', '--include=dev', '--include=optional', '--no-audit', '--no-fund'];
  const { status, error } = spawnSync('npm', args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (error) throw error;
  process.exitCode = status ?? 1;
}
