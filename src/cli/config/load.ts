import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Config, defineConfig } from '../../jobs/config.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { ownFrames } from '../../jobs/frames.js';

export const DEFAULT_FILES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((ending) => `towpath.config.${ending}`);

/** The configuration's path, or undefined when none was named and the working directory has none. */
export function findConfig(named: string | undefined): string | undefined {
  if (named === undefined) return DEFAULT_FILES.map((file) => resolve(file)).find((path) => existsSync(path));
  if (existsSync(named)) return resolve(named);
  throw new ConfigurationError(`There is no configuration at ${named}. Check the path after --config.`);
}

async function importProject(path: string, onFile: (file: string) => void): Promise<unknown> {
  // Scripts that tsc compiled then name their sources in stack traces.
  process.setSourceMapsEnabled(true);
  // The configuration must share this copy of towpath, or its errors would be of other classes than ours. Once this
  // entry is loaded, `require('towpath')` gives the same.
  const entry = (name: string): URL => new URL(`../../entries/${name}.js`, import.meta.url);
  const [{ createJiti }, { compilerFor }, towpath] = await Promise.all([
    import('jiti'),
    import('./compile.js'),
    import(entry('index').href) as Promise<unknown>,
  ]);
  const { transform, tsconfig } = compilerFor(path, onFile);
  return createJiti(path, {
    transform,
    // Its own cache would outlive a change to tsconfig.json.
    fsCache: false,
    tsconfigPaths: tsconfig ?? false,
    virtualModules: { towpath },
    alias: { 'towpath/testing': fileURLToPath(entry('testing')) },
  }).import(path);
}

/** The innermost line of the project that the error passed through, else the configuration. */
function placeOf(error: unknown, path: string): string {
  const [, file = path, line] = /([^()]+):(\d+)\)?$/.exec(ownFrames(error)[0] ?? '') ?? [];
  return `${relative('', file)}${line ? ` line ${line}` : ''}`;
}

/** Imports a configuration as its project would. `onFile` is told of each source file that is compiled for it. */
export async function loadConfig(path: string, onFile: (file: string) => void = () => undefined): Promise<Config> {
  let loaded: unknown;
  try {
    loaded = await importProject(path, onFile);
  } catch (error) {
    const { CompileError } = await import('./compile.js');
    if (error instanceof CompileError) throw error;
    const message = toFailure(error).message.replace(/\nRequire stack:\n- (.*)[^]*/, ', which $1 imports.');
    throw new ConfigurationError(`${placeOf(error, path)}: ${message}`);
  }
  let config = loaded as Config & { default?: Config };
  // Twice for CommonJS that was compiled from `export default`.
  for (let depth = 0; depth < 2; depth++) config = (Object(config) as typeof config).default ?? config;
  const isExported = Object.hasOwn(Object(loaded) as object, 'default') || 'jobs' in Object(config);
  if (typeof config !== 'object' || !isExported || 'definition' in config || '__esModule' in config) {
    throw new ConfigurationError(
      `${relative('', path)} exports no configuration. End it with: export default defineConfig({ jobs: [...] });`,
    );
  }
  return defineConfig({ ...config });
}
