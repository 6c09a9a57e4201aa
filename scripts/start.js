// Runs the product-import example with the built command line. Further arguments are passed on.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { preferPip } from './prefer-pip.js';

preferPip();
const example = 'examples/product-import';
const args = ['run', 'product-import', `file=${example}/products.csv`, '--config', `${example}/towpath.config.ts`];
const cli = spawn(process.execPath, ['dist/cli/main.js', ...args, ...process.argv.slice(2)], {
  cwd: fileURLToPath(new URL('..', import.meta.url)),
  stdio: 'inherit',
});
// The terminal sends Ctrl-C to the command itself; passed on, it would count as a second one.
process.on('SIGINT', () => {});
process.on('SIGTERM', () => cli.kill('SIGTERM'));
cli.on('exit', (code) => (process.exitCode = code ?? 1));
