import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { sqlite } from '../../../src/databases/sqlite/driver.js';
import { openStore } from '../../../src/store/store.js';
import { isLocked } from '../../support/dialects.js';
import { until } from '../../support/engine.js';
import { scratchFolder } from '../../support/tables.js';
import { useDatabase } from '../tables/support.js';

const FOREVER = 'with recursive endless as (select 1 union all select 1 from endless) select count(*) from endless';
const sourceOf = (database) => ({ database, setting: 'SOME_URL' });

describe('another process with the write lock', () => {
  const { run, rows, where } = useDatabase('sqlite');
  async function holder(lease, statement = '') {
    await run('create table marks (n)');
    const child = fork(new URL('holder.js', import.meta.url), [where().url, lease, statement], {
      detached: true,
      execArgv: [],
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    await once(child, 'message');
    expect(isLocked(where().url)).toBe(true);
    return Object.assign(child, { commit: () => (child.send('commit'), once(child, 'message')) });
  }

  test('keeps it past its lease while it is alive', async () => {
    const child = await holder(2000);
    await sleep(3000);
    expect([await child.commit(), await rows('select n from marks')]).toEqual([['committed', undefined], [[1]]]);
  });

  describe.each([
    ['waits', ''],
    ['runs a statement', FOREVER],
  ])('and that %s', (_, statement) => {
    test('loses it when its process group is frozen, and cannot commit when it wakes', async () => {
      const child = await holder(2000, statement);
      process.kill(-child.pid, 'SIGSTOP');
      await until(() => !isLocked(where().url));
      process.kill(-child.pid, 'SIGCONT');
      expect([(await child.commit())[0], await rows('select n from marks')]).toEqual(['ConnectionLostError', []]);
    });

    test('loses it when it is killed, long before its lease ends', async () => {
      (await holder(3_600_000, statement)).kill('SIGKILL');
      await until(() => !isLocked(where().url));
      expect(await rows('select n from marks')).toEqual([]);
    });
  });
});

test('one file may be named for both data and history, and is whole by itself once it is closed', async () => {
  const folder = scratchFolder();
  const [business, audit] = [`sqlite:${folder}/data.db`, `sqlite://${folder}/./data.db`].map(sourceOf);
  const store = await openStore({ business, audit, schema: 'towpath', poolSize: 3, migrate: true });
  expect(store.audit).toBe(store.business);
  const pragmas = await store.business.db.get(
    'select * from pragma_journal_mode, pragma_synchronous, pragma_foreign_keys',
  );
  expect(pragmas).toEqual({ journal_mode: 'wal', synchronous: 2, foreign_keys: 1 });
  await store.close();
  expect(readdirSync(folder)).toEqual(['data.db']);
});

test('a source, and a file that the doctor looks at, are not made', async () => {
  const path = join(scratchFolder(), 'data.db');
  await expect(sqlite.open(sourceOf(`sqlite:${path}`), 1, { isSource: true })).rejects.toThrow('SOME_URL');
  const database = await sqlite.open(sourceOf(`sqlite:${path}`), 1, { isExamined: true });
  expect((await database.examineServer()).verdicts.writable.message).toBe('The first run will make the file.');
  await database.close();
  expect(existsSync(path)).toBe(false);
});

test('what is no file of SQLite is refused, with the setting', async () => {
  const path = join(scratchFolder(), 'notes.txt');
  writeFileSync(path, 'Not a database. '.repeat(100));
  const refusals = {
    ':memory:': 'in memory',
    '': 'not an SQLite URL',
    'a.db?mode=ro': 'no options',
    [path]: 'not a database',
  };
  for (const [given, message] of Object.entries(refusals))
    await expect(sqlite.open(sourceOf(`sqlite:${given}`), 1)).rejects.toThrow(new RegExp(`(?=.*SOME_URL).*${message}`));
});
