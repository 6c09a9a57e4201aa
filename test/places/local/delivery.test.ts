import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { csvWriter } from '../../../src/formats/csv/csv-writer.js';
import { DataSourceError } from '../../../src/jobs/errors.js';
import { openWriter } from '../../support/sessions.js';
import { Checkpoint, csvOf, own, rows } from './owner.js';
import { scratchFolder } from './support.js';

const read = (path) => fs.readFileSync(path, 'utf8');

async function commit(path, items, state, options) {
  const session = await openWriter(csvWriter(path, options), { state });
  await session.write(items);
  return session.commit().finally(session.close);
}

async function finish(path, state) {
  const session = await openWriter(csvWriter(path), { state });
  await session.session.finish().finally(session.close);
}

const segmentsIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => name.split('/').length === 3)
    .map((name) => join(folder, name));

describe('in a process of its own', () => {
  const script = fileURLToPath(new URL('export-process.ts', import.meta.url));
  const node = ['--import', 'jiti/register', script];
  const long = (count) => rows(count, 'x'.repeat(500));

  test('an export that is killed again and again ends with the bytes of a clean run', async () => {
    const [folder, other] = [scratchFolder(), scratchFolder()];
    const [path, store] = [join(folder, 'out.csv.gz'), join(other, 'checkpoint')];
    for (const commits of [3, 25]) {
      const child = spawn(process.execPath, [...node, path, '160', store, String(commits)], {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      child.stdout.once('data', () => child.kill('SIGKILL'));
      expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
      expect(fs.existsSync(path)).toBe(false);
    }
    await own(csvWriter(path), long(160), JSON.parse(read(store)));
    await finish(join(other, 'clean.csv.gz'), await commit(join(other, 'clean.csv.gz'), long(160)));
    expect(fs.readFileSync(path)).toEqual(fs.readFileSync(join(other, 'clean.csv.gz')));
    expect(String(gunzipSync(fs.readFileSync(path)))).toBe(csvOf(long(160)));
    expect(fs.readdirSync(folder)).toEqual(['out.csv.gz']);
  });

  test('a read-only folder is told as such', () => {
    const folder = scratchFolder();
    fs.chmodSync(folder, 0o555);
    const { stderr } = spawnSync(process.execPath, [...node, join(folder, 'out.csv'), '2', join(folder, 'store')], {
      env: { ...process.env, DROP_ROOT: '1' },
      encoding: 'utf8',
    });
    expect(stderr).toContain(`DataSourceError: Cannot write ${join(folder, 'out.csv')}: permission is denied.`);
  });
});

test('a large compressed file does not depend on where its sessions ended', async () => {
  const folder = scratchFolder();
  const items = rows(150_000);
  const [whole, pieces] = [join(folder, 'whole.csv.gz'), join(folder, 'pieces.csv.gz')];
  await finish(whole, await commit(whole, items));
  await finish(pieces, await commit(pieces, items.slice(70_001), await commit(pieces, items.slice(0, 70_001))));
  expect(fs.readFileSync(pieces).equals(fs.readFileSync(whole))).toBe(true);
  expect(String(gunzipSync(fs.readFileSync(pieces))) === csvOf(items)).toBe(true);
});

test('the state does not grow with the number of sessions', async () => {
  const checkpoint = new Checkpoint();
  await own(csvWriter(join(scratchFolder(), 'out.csv')), rows(100), checkpoint, { perSession: 1 });
  expect(JSON.stringify(checkpoint.state).length).toBeLessThan(300);
});

test.each([
  ['removed', (segment) => fs.rmSync(segment)],
  ['cut short', (segment) => fs.truncateSync(segment, 3)],
  ['overwritten', (segment) => fs.writeFileSync(segment, read(segment).replace('row', 'raw'))],
])('a segment that was %s fails the export, and an older file does not pass for it', async (_, damage) => {
  for (const which of [0, 1]) {
    const folder = scratchFolder();
    const path = join(folder, 'out.csv');
    const older = csvOf([...rows(2, 'old'), ...rows(2, 'old')]);
    fs.writeFileSync(path, older);
    const state = await commit(path, rows(2), await commit(path, rows(2)));
    damage(segmentsIn(folder)[which]);
    await expect(finish(path, state)).rejects.toThrow(/missing or damaged.*--from-start/);
    expect(read(path)).toBe(older);
  }
});

test('a file is not resumed with other options', async () => {
  const path = join(scratchFolder(), 'out.csv');
  await expect(commit(path, rows(1), await commit(path, rows(1)), { delimiter: ';' })).rejects.toThrow(/options/);
});

test('what an abandoned instance left goes when the next one finishes', async () => {
  const folder = scratchFolder();
  await commit(join(folder, 'out.csv'), rows(3, 'abandoned'));
  await own(csvWriter(join(folder, 'out.csv')), rows(1), new Checkpoint());
  expect(fs.readdirSync(folder)).toEqual(['out.csv']);
});

test('a replaced file keeps its permissions and the links to it', async () => {
  const folder = scratchFolder();
  fs.writeFileSync(join(folder, 'real.csv'), '', { mode: 0o600 });
  fs.symlinkSync('real.csv', join(folder, 'link.csv'));
  await own(csvWriter(join(folder, 'link.csv')), rows(1), new Checkpoint());
  expect(read(join(folder, 'real.csv'))).toBe(csvOf(rows(1)));
  expect(fs.statSync(join(folder, 'real.csv')).mode & 0o777).toBe(0o600);
});

test('missing folders are made, and the longest name is allowed', async () => {
  const path = join(scratchFolder(), 'a', 'b', `${'é'.repeat(125)}.csv`);
  await own(csvWriter(path), rows(1), new Checkpoint());
  expect(read(path)).toBe(csvOf(rows(1)));
});

test('a path that is a folder, or leads through a file, is refused before any record', async () => {
  const folder = scratchFolder();
  fs.writeFileSync(join(folder, 'file'), '');
  await expect(openWriter(csvWriter(folder))).rejects.toThrow(/it is a folder/);
  await expect(openWriter(csvWriter(join(folder, 'file', 'out.csv')))).rejects.toThrow(DataSourceError);
});

test('a dry run refuses as usual, also in a later session, and touches no file', async () => {
  const folder = scratchFolder();
  const writer = csvWriter(join(folder, 'new', 'out.csv'));
  const first = await openWriter(writer, { dryRun: true });
  await first.write([{ a: 1 }]);
  const second = await openWriter(writer, { dryRun: true, state: await first.commit() });
  await second.write([{ a: 2 }, { a: 3, b: 4 }]);
  await second.commit();
  expect(second.refused.map(({ ordinal }) => ordinal)).toEqual([1]);
  expect(fs.readdirSync(folder)).toEqual([]);
});
