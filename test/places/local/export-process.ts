// An export in a process of its own: <path> <records> <checkpoint file> [commits after which to report and go on].
import { existsSync, readFileSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { csvWriter } from '../../../src/formats/csv/csv-writer.js';
import { Checkpoint, own, rows } from './owner.js';

const [path, count, store, reportAfter] = process.argv.slice(2);
const checkpoint = existsSync(store) ? JSON.parse(readFileSync(store, 'utf8')) : new Checkpoint();
let commits = 0;

function onCommit() {
  writeFileSync(`${store}.next`, JSON.stringify(checkpoint));
  renameSync(`${store}.next`, store);
  if (++commits === Number(reportAfter)) writeSync(1, 'committed\n');
  // Lest a slow kill find it finished.
  if (commits === Number(reportAfter) + 20) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
}

// Permissions mean nothing to root.
if (process.env.DROP_ROOT && process.getuid() === 0) process.setuid(65534);
await own(csvWriter(path), rows(Number(count), 'x'.repeat(500)), checkpoint, { perSession: 20, onCommit }).catch(
  (error) => {
    console.error(`${error.name}: ${error.message}`);
    process.exitCode = 1;
  },
);
