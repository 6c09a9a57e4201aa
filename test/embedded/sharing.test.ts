import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { acquireServers } from '../../src/embedded/index.js';
import { isRunning, pidOf } from '../../src/embedded/processes.js';
import { queryOnce } from '../support/database.js';
import { BOTH, command, install, POSTGRES, scratch, serverOf, stateOf } from './commands.js';

/** The local addresses, in the kernel's hexadecimal, on which a process listens. */
function listeningAddresses(pid: number): string[] {
  const sockets = fs.readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return fs.readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch {
      return [];
    }
  });
  return ['/proc/net/tcp', '/proc/net/tcp6']
    .filter((file) => fs.existsSync(file))
    .flatMap((file) => fs.readFileSync(file, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((fields) => fields[3] === '0A' && sockets.includes(`socket:[${fields[9]}]`))
    .map((fields) => fields[1].split(':')[0]);
}

test('commands that start together share one pair of servers, which outlive Ctrl-C and stop when the last leaves', async () => {
  const project = install(scratch(), 'linked');
  const home = join(project, '.towpath');
  const commands = [1, 2, 3].map(() => command(project, BOTH, { cwd: project }));
  const [servers, ...others] = await Promise.all(commands.map((each) => each.says()));
  expect(others).toEqual([servers, servers]);
  const running = [serverOf(home, 'postgres'), serverOf(home, 'temporal')];
  const namespaces = async () => (await fetch(`${servers.uiUrl}/api/v1/namespaces`)).text();
  // The Web UI may connect a moment after the server takes calls.
  await vi.waitFor(async () => expect(await namespaces()).toContain('"default"'), 10_000);

  for (const each of commands) process.kill(-each.pid, 'SIGINT');
  for (const each of commands) expect(await each.says()).toEqual({ interrupted: true });
  await Promise.all([commands[0].leave(), commands[1].leave()]);
  expect(await queryOnce(servers.databaseUrl, 'select 1 as one')).toEqual([{ one: 1 }]);
  expect(await namespaces()).toContain('"default"');

  await commands[2].leave();
  expect(running.map(isRunning)).toEqual([false, false]);
});

test('the servers are private: loopback only, a password that nobody else can read, and nothing for git', async () => {
  const project = scratch();
  // Made by the user, so open to all.
  const home = join(project, 'state');
  fs.mkdirSync(home);
  const servers = await acquireServers({ ...BOTH, home });
  const url = new URL(servers.databaseUrl!);

  expect(url.password).toMatch(/^[0-9a-f]{48}$/);
  await expect(queryOnce(url.href.replace(url.password, 'wrong'), 'select')).rejects.toThrow('password authentication');
  expect(await queryOnce(url.href, 'show unix_socket_directories')).toEqual([{ unix_socket_directories: '' }]);
  for (const name of ['postgres', 'postgres/password', 'temporal', 'state.json', 'postgres.log', 'temporal.log']) {
    expect(fs.statSync(join(home, name)).mode & 0o077, name).toBe(0);
  }
  expect(execFileSync('grep', ['-rlF', url.password, '.'], { cwd: home }).toString()).toBe('./postgres/password\n');
  if (process.platform === 'linux') {
    for (const pid of [serverOf(home, 'postgres'), serverOf(home, 'temporal')].map(pidOf)) {
      expect(new Set(listeningAddresses(pid))).toEqual(new Set(['0100007F']));
      expect(fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8')).not.toContain(url.password);
    }
  }
  execFileSync('git', ['init', '-q'], { cwd: project });
  expect(execFileSync('git', ['status', '--porcelain'], { cwd: project }).toString()).toBe('');
  await servers.release();
});

test('each server stops with its own last lease, and comes back with its data on its port unless that is taken', async () => {
  const home = join(scratch(), '.towpath');
  const [both, postgres] = await Promise.all([
    acquireServers({ ...BOTH, home }),
    acquireServers({ ...POSTGRES, home }),
  ]);
  expect(postgres.temporalAddress).toBeUndefined();
  await both.release();
  await both.release();
  expect(isRunning(serverOf(home, 'temporal'))).toBe(false);
  await queryOnce(postgres.databaseUrl!, 'create table kept as select 1 as one');
  await postgres.release();
  expect(isRunning(serverOf(home, 'postgres'))).toBe(false);

  const squatter = createServer().listen(stateOf(home).servers.postgres!.port, '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');
  const again = await acquireServers({ ...BOTH, home });
  expect([again.temporalAddress, again.uiUrl]).toEqual([both.temporalAddress, both.uiUrl]);
  expect(again.databaseUrl).not.toBe(both.databaseUrl);
  expect(await queryOnce(again.databaseUrl!, 'table kept')).toEqual([{ one: 1 }]);
  await again.release();
});

test('a copy of a folder in use gets its own server, and deleting a folder in use leaves none behind', async () => {
  const [original, copy] = [join(scratch(), '.towpath'), join(scratch(), '.towpath')];
  const first = await acquireServers({ ...POSTGRES, home: original });
  fs.cpSync(original, copy, { recursive: true });
  // As some ways of copying leave it.
  fs.chmodSync(join(copy, 'postgres/data'), 0o755);
  const second = await acquireServers({ ...POSTGRES, home: copy });
  await queryOnce(second.databaseUrl!, 'create table only_in_the_copy ()');
  await second.release();
  await expect(queryOnce(first.databaseUrl!, 'table only_in_the_copy')).rejects.toThrow('does not exist');

  const server = serverOf(original, 'postgres');
  fs.rmSync(original, { recursive: true });
  await first.release();
  expect([isRunning(server), fs.existsSync(original)]).toEqual([false, false]);
});

test('ephemeral servers keep nothing, and clear away those of a killed command', async () => {
  const project = install(scratch(), 'linked');
  const temporary = scratch();
  const options = { cwd: project, env: { TMPDIR: temporary } };
  const killed = command(project, { ...POSTGRES, ephemeral: true }, options);
  await killed.says();
  const orphan = serverOf(join(temporary, fs.readdirSync(temporary)[0]), 'postgres');
  await killed.kill();

  const next = command(project, { postgres: false, temporal: true, ephemeral: true }, options);
  const { uiUrl } = await next.says();
  expect(isRunning(orphan)).toBe(false);
  await next.leave();
  await expect(fetch(uiUrl)).rejects.toThrow();
  expect(fs.readdirSync(temporary)).toEqual([]);
  expect(fs.existsSync(join(project, '.towpath'))).toBe(false);
});

test('asking for no server touches nothing', async () => {
  const folder = scratch();
  vi.stubEnv('TOWPATH_HOME', join(folder, 'home'));
  onTestFinished(() => void vi.unstubAllEnvs());
  await (await acquireServers({ postgres: false, temporal: false })).release();
  expect(fs.readdirSync(folder)).toEqual([]);
});
