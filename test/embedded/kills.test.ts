import { spawn } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { acquireServers } from '../../src/embedded/index.js';
import { endProcess, isRunning, pidOf, tagOf } from '../../src/embedded/processes.js';
import { queryOnce } from '../support/database.js';
import { BOTH, command, install, POSTGRES, scratch, serverOf, stateOf } from './commands.js';

const soon = { timeout: 60_000, interval: 5 };

async function withTemporal<T>(address: string, use: (client: Client) => Promise<T>): Promise<T> {
  const connection = await Connection.connect({ address });
  return use(new Client({ connection })).finally(() => connection.close());
}

test('the servers of a killed command are adopted, and killed servers come back with their data at their addresses', async () => {
  const project = install(scratch(), 'linked');
  const home = join(project, '.towpath');
  const running = () => [serverOf(home, 'postgres'), serverOf(home, 'temporal')];
  const killed = command(project, BOTH, { cwd: project });
  const addresses = await killed.says();
  const orphans = running();
  await killed.kill();

  const adopter = await acquireServers({ ...BOTH, home });
  expect(running()).toEqual(orphans);
  await queryOnce(addresses.databaseUrl, 'create table kept as select 1 as one');
  await withTemporal(addresses.temporalAddress, (client) =>
    client.workflow.start('kept', { workflowId: 'kept', taskQueue: 'none' }),
  );

  // A session that is busy outlives the server, and a new server cannot start beside it.
  const busy = `do $$ declare stop timestamptz := now() + '1.5s'; begin while clock_timestamp() < stop loop end loop; end $$`;
  const session = queryOnce(addresses.databaseUrl, busy).catch(() => {});
  const sessions = `select from pg_stat_activity where query like 'do %'`;
  await vi.waitUntil(async () => (await queryOnce(addresses.databaseUrl, sessions)).length, soon);
  for (const server of orphans) await endProcess(server, [], 10_000);

  const next = await acquireServers({ ...BOTH, home });
  await session;
  expect(next).toMatchObject(addresses);
  expect(await queryOnce(addresses.databaseUrl, 'table kept')).toEqual([{ one: 1 }]);
  const kept = await withTemporal(addresses.temporalAddress, (client) => client.workflow.getHandle('kept').describe());
  expect(kept.status.name).toBe('RUNNING');
  await next.release();
  expect(running().map(isRunning)).toEqual([true, true]);
  await adopter.release();
  expect(running().map(isRunning)).toEqual([false, false]);
});

test('a command is told why its server has died', async () => {
  const home = join(scratch(), '.towpath');
  const notices = [];
  const servers = await acquireServers({ ...POSTGRES, home, onNotice: (text) => notices.push(text) });
  fs.appendFileSync(join(home, 'postgres.log'), 'PANIC:  could not write to file: No space left on device\n');
  await endProcess(serverOf(home, 'postgres'), [], 10_000);
  await vi.waitUntil(() => notices.length, soon);
  await servers.release();
  expect(notices).toEqual([expect.stringMatching(/^The local Postgres has stopped.* No space left on device\./)]);
});

test.each([
  ['goes on', false],
  ['is killed too', true],
])('a command killed during the first set-up, while initdb %s, holds nobody up', async (_, killInitdb) => {
  const project = install(scratch(), 'linked');
  const home = join(project, '.towpath');
  const killed = command(project, POSTGRES, { cwd: project });
  const halfMade = (name: string) => name.includes('draft') && fs.existsSync(join(home, name, 'data/PG_VERSION'));
  await vi.waitUntil(() => fs.existsSync(home) && fs.readdirSync(home).some(halfMade), soon);
  await killed.kill();
  const initdb = serverOf(home, 'postgres');
  if (killInitdb) process.kill(-pidOf(initdb), 'SIGKILL');
  expect(fs.readdirSync(join(home, 'lock'))).toHaveLength(1);
  expect(fs.existsSync(join(home, 'postgres'))).toBe(false);

  const servers = await acquireServers({ ...POSTGRES, home });
  expect(await queryOnce(servers.databaseUrl!, 'select 1 as one')).toEqual([{ one: 1 }]);
  expect(isRunning(initdb)).toBe(false);
  expect(fs.readdirSync(home).filter((name) => /draft|lock-/.test(name))).toEqual([]);
  await servers.release();
});

test('a process that was given the id of a dead server or command is neither signalled nor waited for', async () => {
  const home = join(scratch(), '.towpath');
  await (await acquireServers({ ...POSTGRES, home })).release();
  const bystander = spawn('sleep', ['600']);
  onTestFinished(() => void bystander.kill());
  const tag = tagOf(bystander.pid!)!;
  const stale = serverOf(home, 'postgres').replace(/^\d+/, String(bystander.pid));
  const server = { port: stateOf(home).servers.postgres!.port, process: stale, ready: true };
  const leases = [{ id: 'dead', process: stale, servers: ['postgres'] }];
  const state = { ...stateOf(home), servers: { postgres: server, temporal: server }, leases };
  fs.writeFileSync(join(home, 'state.json'), JSON.stringify(state));
  fs.writeFileSync(join(home, 'lock', `${stale}.ticket`), '');
  fs.writeFileSync(join(home, 'postgres/data/postmaster.pid'), `${bystander.pid}\n`);

  const first = await acquireServers({ ...POSTGRES, home });
  expect(await queryOnce(first.databaseUrl!, 'select 1 as one')).toEqual([{ one: 1 }]);
  await first.release();
  expect([isRunning(serverOf(home, 'postgres')), isRunning(tag)]).toEqual([false, true]);
});

test('with the state file lost, a Postgres that still runs is replaced and its data kept', async () => {
  const home = join(scratch(), '.towpath');
  const first = await acquireServers({ ...POSTGRES, home });
  await queryOnce(first.databaseUrl!, 'create table kept as select 1 as one');
  const forgotten = serverOf(home, 'postgres');
  fs.writeFileSync(join(home, 'state.json'), '');

  const second = await acquireServers({ ...POSTGRES, home });
  expect(isRunning(forgotten)).toBe(false);
  await first.release();
  expect(await queryOnce(second.databaseUrl!, 'table kept')).toEqual([{ one: 1 }]);
  await second.release();
});

test('a Temporal server killed while it sets up its database file begins anew', async () => {
  const project = install(scratch(), 'linked');
  const home = join(project, '.towpath');
  const options = { postgres: false, temporal: true };
  const killed = command(project, options, { cwd: project });
  await vi.waitUntil(() => fs.existsSync(join(home, 'temporal/temporal.db')), { ...soon, interval: 1 });
  process.kill(pidOf(serverOf(home, 'temporal')), 'SIGKILL');
  await killed.kill();

  const servers = await acquireServers({ ...options, home });
  expect(await withTemporal(servers.temporalAddress!, (client) => client.workflow.count())).toMatchObject({ count: 0 });
  await servers.release();
});
