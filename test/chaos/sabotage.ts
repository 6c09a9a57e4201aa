// Breaks a copy of the build, to show that the suite can fail. The product has no such switch.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const SABOTAGES: Record<string, [file: string, from: string | RegExp, to: string][]> = {
  // Any owner may begin and commit a chunk, and none has its transaction ended.
  fence: [
    [
      'store/fence.js',
      /export function isOwned\(.*\{/,
      '$& return ofStep(store, checkpoint.instanceId, checkpoint.step, checkpoint.partition);',
    ],
    ['databases/postgres/connection/marks.js', /export async function evict\(.*\{/, '$& return;'],
  ],
  // The data commits first, and its checkpoint in a transaction of its own.
  checkpoint: [
    [
      'store/ledger.js',
      /async commit\(.*\{/,
      "$& await this.transaction.query('commit'); await this.transaction.query('begin');",
    ],
  ],
};

/** Copies the package at `root` into `folder`, breaks it there, and returns the copy's `dist`. */
export function sabotagedBuild(root: string, folder: string, name: string) {
  for (const entry of ['dist', 'package.json']) cpSync(join(root, entry), join(folder, entry), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  for (const [file, from, to] of SABOTAGES[name]) {
    const path = join(folder, 'dist', file);
    const code = readFileSync(path, 'utf8');
    if (code.replace(from, to) === code)
      throw new Error(`${file} no longer holds ${from}. Bring sabotage.ts up to date.`);
    writeFileSync(path, code.replace(from, to));
  }
  return join(folder, 'dist');
}
