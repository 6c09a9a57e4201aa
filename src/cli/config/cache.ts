import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { sha256 } from '../../jobs/identity.js';

/** Gives what `make` gave for `name` before, if `inputs` are the same. */
type Cache = (name: unknown, inputs: unknown, make: () => string) => string;

/** Keeps compiled code in the nearest node_modules above `path`. Where it cannot, loading is merely slower. */
export function cacheNear(path: string): Cache {
  const [modules] = (createRequire(path).resolve.paths('towpath') ?? []).filter(
    (folder) => folder.endsWith('node_modules') && existsSync(folder),
  );
  if (modules === undefined) return (_name, _inputs, make) => make();
  const folder = join(modules, '.cache/towpath');
  const own = createRequire(import.meta.url);
  const tools = ['../../../package.json', 'jiti/package.json'].map(
    (file) => (own(file) as { version: string }).version,
  );

  return (name, inputs, make) => {
    const file = join(folder, sha256(name).slice(0, 32));
    const stamp = `\n// ${sha256(inputs, tools)}\n`;
    try {
      const code = readFileSync(file, 'utf8');
      if (code.endsWith(stamp)) return code;
    } catch {
      // It has not been compiled yet.
    }
    const code = make();
    try {
      mkdirSync(folder, { recursive: true });
      // Commands run side by side, and none may read half a file.
      const draft = `${file}.${randomUUID()}`;
      writeFileSync(draft, code + stamp);
      renameSync(draft, file);
    } catch {
      // A read-only installation.
    }
    return code;
  };
}
