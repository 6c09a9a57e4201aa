import { AsyncLocalStorage } from 'node:async_hooks';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { csvWriter } from '../../../src/formats/csv/csv-writer.js';
import { DataSourceError } from '../../../src/jobs/errors.js';
import { Checkpoint, csvOf, own, rows } from './owner.js';
import { scratchFolder } from './support.js';

const faults = vi.hoisted(() => ({ before: async () => {} }));

// The real file system, with a place to stop before each call.
vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  const guard = (object, name) => {
    const call = object[name].bind(object);
    return async (...given) => {
      await faults.before();
      const result = await call(...given);
      if (name !== 'open') return result;
      // No power is cut here, so there is no need to wait for the disk.
      result.sync = result.datasync = async () => {};
      for (const method of ['appendFile', 'datasync']) result[method] = guard(result, method);
      return result;
    };
  };
  const names = ['open', 'mkdir', 'readdir', 'stat', 'rename', 'rm', 'rmdir', 'chmod', 'writeFile'];
  return { ...real, ...Object.fromEntries(names.map((name) => [name, guard(real, name)])) };
});

const victim = new AsyncLocalStorage();
faults.before = async () => victim.getStore()?.();

/** Runs `work` with `fault` in place before its file system call number `point`. */
function withFault(point, fault, work) {
  let calls = 0;
  return victim.run(() => (calls++ === point ? fault() : undefined), work);
}

/** Undefined if `work` ended before that point; else a function that lets it run on to its end. */
function freezeAt(point, work) {
  return new Promise((resolve, reject) => {
    const freeze = () => new Promise((wake) => resolve(() => (wake(), ended)));
    const ended = withFault(point, freeze, work).then(() => resolve(undefined), reject);
  });
}

async function atEveryPoint(name, attempt) {
  const root = scratchFolder();
  let point = 0;
  for (; ; point++) {
    const folder = join(root, String(point));
    fs.mkdirSync(folder);
    fs.writeFileSync(join(folder, name), 'yesterday');
    if ((await attempt(point, join(folder, name), folder)) === 'past the end') break;
  }
  expect(point).toBeGreaterThan(15);
}

const contentOf = (path) => {
  const bytes = fs.readFileSync(path);
  return String(bytes[0] === 0x1f ? gunzipSync(bytes) : bytes);
};

describe.each([
  ['out.csv', 3],
  ['out.csv', 7],
  ['out.csv.gz', 7],
])('%s with %d records', (name, count) => {
  const items = rows(count);

  test('an owner that stops at any point, and wakes after its successor, leaves the bytes of a clean run', async () => {
    const clean = join(scratchFolder(), name);
    await own(csvWriter(clean), items, new Checkpoint(), { perSession: Infinity });
    expect(contentOf(clean)).toBe(csvOf(items));
    await atEveryPoint(name, async (point, path, folder) => {
      const checkpoint = new Checkpoint();
      const wake = await freezeAt(point, () => own(csvWriter(path), items, checkpoint));
      if (!wake) return 'past the end';
      expect(['yesterday', csvOf(items)]).toContain(contentOf(path));
      await own(csvWriter(path), items, checkpoint);
      expect(fs.readdirSync(folder)).toEqual([name]);
      await wake();
      expect(fs.readFileSync(path)).toEqual(fs.readFileSync(clean));
    });
  });

  test.each(['its successor', 'a new instance'])('an owner that wakes while %s works does no harm', async (who) => {
    for (const lead of [5, 18]) {
      await atEveryPoint(name, async (point, path) => {
        const first = new Checkpoint();
        const wake = await freezeAt(point, () => own(csvWriter(path), items, first));
        if (!wake) return 'past the end';
        const [checkpoint, wanted] = who === 'its successor' ? [first, items] : [new Checkpoint(), rows(count, 'new')];
        first.owner++;
        await withFault(
          lead,
          () => victim.exit(wake),
          () => own(csvWriter(path), wanted, checkpoint),
        );
        await wake();
        expect(contentOf(path)).toBe(csvOf(wanted));
      });
    }
  });

  test('a full disk at any point is told as such, and the export resumes', async () => {
    await atEveryPoint(name, async (point, path, folder) => {
      const checkpoint = new Checkpoint();
      let struck = false;
      const fill = () => {
        struck = true;
        throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC', syscall: 'write' });
      };
      await withFault(point, fill, () => own(csvWriter(path), items, checkpoint)).catch((error) => {
        expect(error).toBeInstanceOf(DataSourceError);
        expect(error.message).toContain(`Cannot write ${path}: the disk is full.`);
      });
      if (!struck) return 'past the end';
      expect(['yesterday', csvOf(items)]).toContain(contentOf(path));
      await own(csvWriter(path), items, checkpoint);
      expect(contentOf(path)).toBe(csvOf(items));
      expect(fs.readdirSync(folder)).toEqual([name]);
    });
  });
});
