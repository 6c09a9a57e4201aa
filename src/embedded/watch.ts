import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isRunning, type ProcessTag } from './processes.js';
import { readState, type ServerName } from './state.js';

const LOOK_EVERY = 2000;
const TITLES: Record<ServerName, string> = { postgres: 'Postgres', temporal: 'Temporal' };

function obituary(home: string, name: ServerName): string {
  const log = join(home, `${name}.log`);
  const fatal = [...readFileSync(log, 'utf8').matchAll(/(?:PANIC|FATAL): +(?!the database system)(.*)/g)].at(-1)?.[1];
  const cause = fatal ? `Its last error was: ${fatal}` : `See ${log}`;
  return `The local ${TITLES[name]} has stopped. ${cause}. Once that is mended, "towpath dev" in another terminal starts it again, and jobs go on.`;
}

/** Says once why a server has died, since its users see only refused connections. Returns the way to stop watching. */
export function watchServers(home: string, names: ServerName[], tell: (text: string) => void): () => void {
  const told = new Set<ProcessTag>();
  const look = (): void => {
    const { servers } = readState(home);
    for (const name of names) {
      const tag = servers[name]?.process;
      if (!tag || told.has(tag) || isRunning(tag)) continue;
      told.add(tag);
      tell(obituary(home, name));
    }
  };
  const timer = setInterval(() => {
    try {
      look();
    } catch {
      // A folder that has gone is no reason to end the command.
    }
  }, LOOK_EVERY).unref();
  return () => clearInterval(timer);
}
