import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { acquireServers } from '../../src/embedded/index.js';
import { isRunning } from '../../src/embedded/processes.js';
import { queryOnce } from '../support/database.js';
import { temporalBinary } from '../support/temporal.js';
import { BOTH, command, install, POSTGRES, scratch, serverOf } from './commands.js';

const isRoot = process.getuid!() === 0;
const idOfNobody = (flag: string) => Number(execFileSync('id', [flag, 'nobody']).toString());
const ordinaryUser = isRoot ? { uid: idOfNobody('-u'), gid: idOfNobody('-g') } : {};

function folderWithMode(mode: number, folder = scratch()): string {
  fs.chmodSync(folder, mode);
  return folder;
}

function failingProgram(name: string, message: string): string {
  const folder = scratch();
  fs.writeFileSync(join(folder, name), `#!/bin/sh\necho '${message}' >&2\nexit 1\n`, { mode: 0o755 });
  return folder;
}

afterEach(() => void vi.unstubAllEnvs());

test('an ordinary user runs both servers from an install that skipped its scripts', async () => {
  const installation = folderWithMode(0o755, install(scratch(), 'copied'));
  fs.copyFileSync(temporalBinary(), join(installation, 'temporal'));
  const cwd = folderWithMode(0o777);
  const env = { HOME: cwd, TMPDIR: cwd, TEMPORAL_CLI_PATH: join(installation, 'temporal') };
  const user = command(installation, BOTH, { ...ordinaryUser, cwd, env });
  const { databaseUrl, uiUrl } = await user.says();
  expect(await queryOnce(databaseUrl, 'select 1 as one')).toEqual([{ one: 1 }]);
  expect((await fetch(uiUrl)).status).toBe(200);
  if (isRoot) {
    await expect(acquireServers({ ...BOTH, home: join(cwd, '.towpath') })).rejects.toThrow('belong to another user');
  }
  await user.leave();
  expect(isRunning(serverOf(join(cwd, '.towpath'), 'postgres'))).toBe(false);
});

test.runIf(isRoot && process.platform === 'linux')(
  'root runs Postgres in a private folder without unshare, leaves the folder private, and keeps the data with unshare',
  async () => {
    const project = folderWithMode(0o700, install(scratch(), 'copied'));
    const home = join(project, '.towpath');
    const PATH = `${failingProgram('unshare', 'Operation not permitted')}:${process.env.PATH}`;
    const without = command(project, POSTGRES, { cwd: project, env: { PATH, TMPDIR: folderWithMode(0o755) } });
    const { databaseUrl } = await without.says();
    await queryOnce(databaseUrl, 'create table kept as select 1 as one');
    expect(fs.statSync(join(home, 'postgres/data')).uid).toBe(ordinaryUser.uid);
    expect([project, home].map((folder) => fs.statSync(folder).mode & 0o777)).toEqual([0o700, 0o700]);
    await without.leave();

    const again = command(project, POSTGRES, { cwd: project });
    expect(await queryOnce((await again.says()).databaseUrl, 'table kept')).toEqual([{ one: 1 }]);
    await again.leave();
  },
);

describe('one clear message', () => {
  test('when the optional Postgres is not installed, in which case outside servers still work', async () => {
    const project = install(scratch(), 'none');
    await expect(command(project, BOTH, { cwd: project }).says()).rejects.toThrow(
      /^ConfigurationError: DATABASE_URL is not set, and the embedded Postgres .* is not installed\.\nSet DATABASE_URL/,
    );
    expect(await command(project, { postgres: false, temporal: false }, { cwd: project }).says()).toEqual({});
    expect(fs.existsSync(join(project, '.towpath'))).toBe(false);
  });

  test('when the folder is read-only', async () => {
    const installation = folderWithMode(0o755, install(scratch(), 'none'));
    const cwd = folderWithMode(0o555);
    const user = command(installation, { postgres: false, temporal: true }, { ...ordinaryUser, cwd });
    await expect(user.says()).rejects.toThrow(
      /^ConfigurationError: The local servers cannot keep their state in .*\.towpath: permission is denied .*\nSet TOWPATH_HOME/,
    );
  });

  test('when TOWPATH_HOME names a file', async () => {
    vi.stubEnv('TOWPATH_HOME', join(scratch(), 'file'));
    fs.writeFileSync(process.env.TOWPATH_HOME!, '');
    await expect(acquireServers(POSTGRES)).rejects.toThrow(`${process.env.TOWPATH_HOME}: a file is in the way`);
  });

  test("when the state is of a newer format, which is left alone like the user's other files", async () => {
    const home = scratch();
    fs.writeFileSync(join(home, 'state.json'), '{"version":2}');
    await expect(acquireServers({ ...POSTGRES, home })).rejects.toThrow('written by a newer towpath (format 2');
    expect(fs.readFileSync(join(home, 'state.json'), 'utf8')).toBe('{"version":2}');
    expect(fs.existsSync(join(home, '.gitignore'))).toBe(false);
  });

  test('when the data are of another Postgres', async () => {
    const home = scratch();
    fs.mkdirSync(join(home, 'postgres/data'), { recursive: true });
    await expect(acquireServers({ ...POSTGRES, home })).rejects.toThrow('is not a whole local database');
    fs.writeFileSync(join(home, 'postgres/password'), 'secret');
    fs.writeFileSync(join(home, 'postgres/data/PG_VERSION'), '17\n');
    await expect(acquireServers({ ...POSTGRES, home })).rejects.toThrow(
      'made by Postgres 17, and this towpath brings Postgres 18',
    );
  });

  test('when a server does not start, with its own words, and the other is not left running', async () => {
    const home = scratch();
    vi.stubEnv('TEMPORAL_CLI_PATH', join(failingProgram('temporal', 'unknown flag'), 'temporal'));
    await expect(acquireServers({ ...BOTH, home })).rejects.toThrow(
      /did not start\. The end of .*temporal\.log:\n {2}unknown flag$/,
    );
    expect(isRunning(serverOf(home, 'postgres'))).toBe(false);
  });
});
