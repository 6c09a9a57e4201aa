import { accessSync, chmodSync, constants, mkdirSync, mkdtempSync, readdirSync } from 'node:fs';
import { closeSync, fsyncSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { causeChain, ConfigurationError } from '../jobs/errors.js';
import { isRunning, ownTag } from './processes.js';
import { pipSource, PLATFORM, releaseSource, TEMPORAL_VERSION, type Source } from './temporal-sources.js';

const WAYS_FORWARD =
  'Install the Temporal CLI (https://docs.temporal.io/cli, or `brew install temporal`) and put it on PATH or name it in\n' +
  'TEMPORAL_CLI_PATH; or set TEMPORAL_ADDRESS to use a server of your own.';

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function cachedPath(): string {
  const cache =
    process.env.XDG_CACHE_HOME || join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return resolve(cache, 'towpath', `temporal-${TEMPORAL_VERSION}-${PLATFORM}`);
}

function configuredSources(): Source[] {
  const setting = process.env.TOWPATH_TEMPORAL_SOURCE;
  if (!setting) return [releaseSource(), pipSource()];
  if (setting === 'pip') return [pipSource()];
  throw new ConfigurationError(
    `TOWPATH_TEMPORAL_SOURCE is ${JSON.stringify(setting)}. Set it to "pip", or leave it unset.`,
  );
}

/** A folder beside the cached binary, so that one rename puts it in place. Clears away those of killed downloads. */
function createDraft(cache: string): string {
  try {
    mkdirSync(cache, { recursive: true });
    for (const name of readdirSync(cache)) {
      const owner = /^draft-(\w+)-/.exec(name)?.[1];
      if (owner && !isRunning(owner)) rmSync(join(cache, name), { recursive: true, force: true });
    }
    return mkdtempSync(join(cache, `draft-${ownTag()}-`));
  } catch (cause) {
    throw new ConfigurationError(
      `The Temporal server cannot be fetched into ${cache} (${(cause as NodeJS.ErrnoException).code}). Set XDG_CACHE_HOME to a folder that you can write to.\nOr: ${WAYS_FORWARD}`,
      { cause },
    );
  }
}

/** Puts the binary of the first source that works at `target`, whole or not at all. */
export async function fetchTemporal(
  target: string,
  sources: Source[],
  onNotice?: (text: string) => void,
): Promise<void> {
  const failures: string[] = [];
  for (const source of sources) {
    const draft = createDraft(dirname(target));
    try {
      onNotice?.(`Fetching Temporal ${TEMPORAL_VERSION} from ${source.name}. This happens once.`);
      const binary = await source.fetch(draft);
      chmodSync(binary, 0o755);
      const descriptor = openSync(binary, 'r');
      fsyncSync(descriptor);
      closeSync(descriptor);
      renameSync(binary, target);
      onNotice?.(`Took Temporal from ${source.name}. It is kept as ${target}.`);
      return;
    } catch (error) {
      failures.push(`  ${source.name}: ${(causeChain(error).at(-1) as Error).message}\n`);
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  throw new ConfigurationError(
    `No Temporal server is installed, and none could be fetched.\n${failures.join('')}${WAYS_FORWARD}`,
  );
}

/**
 * The absolute path of the `temporal` binary: `TEMPORAL_CLI_PATH`, else on `PATH`, else in the user's cache folder,
 * where it is put first if need be. The network is used only then.
 */
export async function findTemporalBinary({ onNotice }: { onNotice?: (text: string) => void } = {}): Promise<string> {
  const { TEMPORAL_CLI_PATH: named, PATH: path = '' } = process.env;
  if (named) {
    if (isExecutable(named)) return resolve(named);
    throw new ConfigurationError(
      `TEMPORAL_CLI_PATH names ${named}, which is not an executable file. Correct it, or unset it.`,
    );
  }
  const installed = path
    .split(delimiter)
    .filter((folder) => isAbsolute(folder))
    .map((folder) => join(folder, 'temporal'))
    .find(isExecutable);
  if (installed) return installed;
  const cached = cachedPath();
  if (!isExecutable(cached)) await fetchTemporal(cached, configuredSources(), onNotice);
  return cached;
}
