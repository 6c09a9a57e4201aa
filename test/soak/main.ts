// Runs short commands side by side, so that each loads the machine for the others, and checks how every one ends.
// npm run soak -- --commands 200 --lanes 4
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { preferPip } from '../../scripts/prefer-pip.js';
import { withoutServers } from '../support/environment.js';

const { values } = parseArgs({
  options: {
    commands: { type: 'string', default: '200' },
    lanes: { type: 'string', default: String(availableParallelism() * 2) },
    cli: { type: 'string', default: fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url)) },
  },
});
const [commands, lanes] = [Number(values.commands), Number(values.lanes)];
if (![commands, lanes].every((count) => Number.isInteger(count) && count > 0))
  throw new Error('--commands and --lanes must be whole numbers of 1 or more.');

const FILES = {
  'good.csv': 'id,name\n1,bolt\n2,nut\n3,washer\n',
  'bad.csv': 'id,name\n4,screw\nfive,nail\n',
  'towpath.config.js': `import { defineJob } from 'towpath';
    export default { jobs: [defineJob('hello').step('say', (step) => step.execute(({ log }) => log.info('Hello')))] };`,
};

/** A round's commands, in order, with the status that each must end with. It begins with execution 1. */
const ROUND: [words: string, status: number][] = [
  ['import good.csv --table parts --create', 0],
  ['import good.csv --table parts --create', 3],
  ['import bad.csv --table parts', 1],
  ['status 2 --watch', 1],
  ['import bad.csv --table parts --max-skips 1 --json', 0],
  ['import good.csv --table others --create --limit 1', 130],
  ['import good.csv --table others --create', 0],
  ['export parts.csv --table parts', 0],
  ['run hello', 0],
  ['run helo', 2],
];

preferPip();
const env = withoutServers();
let [started, wrong] = [0, 0];

function towpath(words: string, cwd: string): Promise<{ status: unknown; output: string }> {
  return new Promise((resolve) =>
    execFile(
      process.execPath,
      [values.cli, ...words.split(' ')],
      { cwd, env, timeout: 300_000 },
      (error, stdout, stderr) => resolve({ status: error ? (error.code ?? error.signal) : 0, output: stdout + stderr }),
    ),
  );
}

/** Each command starts and stops the local servers of its folder, which is when a call left under way does harm. */
async function round(): Promise<void> {
  const cwd = mkdtempSync(join(tmpdir(), 'towpath-soak-'));
  for (const [file, text] of Object.entries(FILES)) writeFileSync(join(cwd, file), text);
  for (const [words, expected] of ROUND) {
    if (started >= commands) break;
    started++;
    const { status, output } = await towpath(words, cwd);
    if (status === expected && !/^\s+at .*:\d+|Unhandled|Warning:/m.test(output)) continue;
    wrong++;
    console.log(`"towpath ${words}" ended with ${status}, and should with ${expected} and no stack trace:\n${output}`);
  }
  rmSync(cwd, { recursive: true, force: true });
  console.error(`${started} of ${commands} started`);
}

await Promise.all(
  Array.from({ length: lanes }, async () => {
    while (started < commands) await round();
  }),
);
console.log(`${started - wrong} of ${started} commands ended as they should, ${lanes} at a time.`);
process.exitCode = wrong > 0 ? 1 : 0;
