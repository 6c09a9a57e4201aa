import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Config, defineConfig } from '../jobs/config.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';

const DEFAULT_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `towpath.config.${extension}`);

/** The configuration's path, or undefined when none was named and the working directory has none. */
export function findConfig(named: string | undefined): string | undefined {
  if (named === undefined) return DEFAULT_FILES.map((file) => resolve(file)).find((path) => existsSync(path));
  if (existsSync(named)) return resolve(named);
  throw new ConfigurationError(`There is no configuration at ${named}. Check the path after --config.`);
}

export async function loadConfig(path: string): Promise<Config> {
  const { createJiti } = await import('jiti');
  const own = (file: string): string => fileURLToPath(new URL(`../${file}`, import.meta.url));
  // The configuration must share this copy of towpath, or its errors would be of other classes than ours.
  const jiti = createJiti(path, { alias: { 'towpath/testing': own('testing/index.js'), towpath: own('index.js') } });
  const shown = relative('', path);
  let loaded: unknown;
  try {
    loaded = await jiti.import(path);
  } catch (error) {
    const where = (error as Error | undefined)?.stack?.split('\n').find((line) => line.includes(`${path}:`));
    const line = /:(\d+):\d+\)?$/.exec(where ?? '')?.[1];
    throw new ConfigurationError(`${shown}${line ? ` line ${line}` : ''}: ${toFailure(error).message}`);
  }
  const config = (loaded as { default?: Config }).default ?? (loaded as Config);
  if (
    typeof config !== 'object' ||
    !(Object.hasOwn(loaded as object, 'default') || 'jobs' in config) ||
    'definition' in config
  ) {
    throw new ConfigurationError(
      `${shown} exports no configuration. End it with: export default defineConfig({ jobs: [...] });`,
    );
  }
  return defineConfig({ ...config });
}
