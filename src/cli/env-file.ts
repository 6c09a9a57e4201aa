import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { variable } from '../client/servers/settings.js';
import type { Config } from '../jobs/config.js';

export const ENV_FILE = '.env';

const taken = new Set<string>();
const passedOver = new Set<string>();
let unreadable: string | undefined;

function read(): Record<string, string> {
  try {
    return parse(readFileSync(ENV_FILE));
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    // Python's virtual environments often have this name.
    if (!['ENOENT', 'EISDIR'].includes(code)) unreadable = code;
    return {};
  }
}

export const localHome = (): string => variable('TOWPATH_HOME') ?? '.towpath';

/**
 * The variables that would lead away from local servers which hold this folder's jobs. Without its history, a job that
 * has completed would run again, and in a database that was never meant.
 */
function leadingAway(offered: Map<string, string>): string[] {
  const home = offered.get('TOWPATH_HOME') || localHome();
  if (variable('DATABASE_URL') || !existsSync(join(home, 'postgres'))) return [];
  const keepsTemporal =
    (offered.get('TEMPORAL_ADDRESS') || offered.get('TEMPORAL_PROFILE')) && existsSync(join(home, 'temporal'));
  return [
    ...(offered.get('DATABASE_URL') ? ['DATABASE_URL', 'TOWPATH_STORE_URL'] : []),
    ...(keepsTemporal ? [...offered.keys()].filter((name) => /^TEMPORAL_(?!CLI_PATH$)/.test(name)) : []),
  ];
}

/** Adds the working directory's `.env` to the environment. A variable that is set already wins, even if it is empty. */
export function loadEnvFile(): void {
  const offered = new Map(Object.entries(read()).filter(([name]) => process.env[name] === undefined));
  const withheld = leadingAway(offered);
  for (const [name, value] of offered) {
    if (withheld.includes(name)) passedOver.add(name);
    else {
      process.env[name] = value;
      taken.add(name);
    }
  }
}

export const isFromEnvFile = (name: string): boolean => taken.has(name);

/** What the user should hear of `.env`. The configuration may have read the file itself, or named its own servers. */
export function envFileNotice(config: Config): string | undefined {
  if (unreadable) return `${ENV_FILE} cannot be read (${unreadable}), so it was passed over. Check its permissions.`;
  const isNamed = { DATABASE_URL: config.database, TEMPORAL_ADDRESS: config.temporal?.address, TEMPORAL_PROFILE: '' };
  const names = Object.entries(isNamed)
    .filter(([name, named]) => passedOver.has(name) && !named && !variable(name))
    .map(([name]) => name);
  if (names.length === 0) return undefined;
  const home = localHome();
  return (
    `${names.join(' and ')} in ${ENV_FILE} ${names.length > 1 ? 'were' : 'was'} passed over, because this folder already has a local database in ${home}. ` +
    `To switch, move ${home} away, or set ${names.length > 1 ? 'them' : 'it'} in the real environment.`
  );
}

/** Adds to a message that blames a variable that it came from `.env`, where the user may not think to look. */
export function withOrigin(message: string): string {
  const blamed = message.match(/\b[A-Z]+(?:_[A-Z]+)+\b/g)?.find(isFromEnvFile);
  return blamed ? `${message} ${blamed} comes from ${ENV_FILE}.` : message;
}
