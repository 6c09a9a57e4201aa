import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { withLock } from './lock.js';
import { startPostgres, stopPostgres } from './postgres.js';
import { isRunning, ownTag } from './processes.js';
import type { ServerRecord, StartOptions } from './server.js';
import { readState, SERVER_NAMES, writeState, type ServerName, type State } from './state.js';
import { withTemporal } from './temporal-binary.js';
import { lastServerOn, startTemporal, stopTemporal } from './temporal.js';

type OnNotice = ((text: string) => void) | undefined;

/** A claim on running servers. They stop when the last claim is given back. */
export interface Lease {
  servers: Partial<Record<ServerName, ServerRecord>>;
  release(): Promise<void>;
}

const stop = { postgres: stopPostgres, temporal: stopTemporal };
const start = {
  postgres: startPostgres,
  temporal: (home: string, options: StartOptions, onNotice: OnNotice) =>
    withTemporal({ onNotice, least: lastServerOn(home) }, (binary) => startTemporal(home, binary, options)),
};

/** Like `Promise.all`, but leaves nothing under way when it rejects: the lock is given up next. */
async function finishAll(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

async function ensureRunning(home: string, state: State, name: ServerName, onNotice: OnNotice): Promise<void> {
  const previous = state.servers[name];
  if (previous?.ready && previous.process && isRunning(previous.process)) return;
  if (previous) await stop[name](previous);
  const record = (server: State['servers'][ServerName]): void => {
    state.servers[name] = server;
    writeState(home, state);
  };
  record({ ...(await start[name](home, { previous, record }, onNotice)), ready: true });
}

async function stopUnused(home: string, state: State): Promise<void> {
  const unused = SERVER_NAMES.flatMap((name) => {
    const server = state.servers[name];
    return server && !state.leases.some((lease) => lease.servers.includes(name)) ? [{ name, server }] : [];
  });
  for (const { server } of unused) server.ready = false;
  try {
    writeState(home, state);
  } finally {
    // Also on a full disk.
    await finishAll(unused.map(({ name, server }) => stop[name](server)));
  }
}

/** Gives back the lease `id`, if any, and stops the servers in `home` that no living process has a lease on. */
export async function releaseLease(home: string, id?: string): Promise<void> {
  await withLock(home, async () => {
    const state = readState(home);
    state.leases = state.leases.filter((lease) => lease.id !== id);
    await stopUnused(home, state);
  });
}

/** Joins the named servers in `home`, and starts those that do not run. On failure it leaves none running unused. */
export async function takeLease(home: string, names: ServerName[], onNotice: OnNotice): Promise<Lease> {
  const id = randomUUID();
  const join = async (): Promise<Lease['servers']> => {
    const state = readState(home);
    try {
      await finishAll(names.map((name) => ensureRunning(home, state, name, onNotice)));
      writeState(home, { ...state, leases: [...state.leases, { id, process: ownTag(), servers: names }] });
    } catch (error) {
      // The first error is the one that explains.
      await stopUnused(home, state).catch(() => undefined);
      throw error;
    }
    return Object.fromEntries(names.map((name) => [name, state.servers[name]]));
  };
  const servers = await withLock(home, join, onNotice);
  return {
    servers,
    async release() {
      if (existsSync(home) && readState(home).leases.some((lease) => lease.id === id)) await releaseLease(home, id);
      // The folder was deleted meanwhile, so nobody else can find these servers to stop them.
      else await finishAll(names.map((name) => stop[name](servers[name]!)));
    },
  };
}
