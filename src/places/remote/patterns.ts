import picomatch from 'picomatch';
import type { Storage } from './storage.js';

export const isPattern = (text: string): boolean => picomatch.scan(text).isGlob;

/** The keys below `folder` that match, a folder at a time. As in a shell, hidden names match only if asked for. */
export async function matching(storage: Storage, folder: string, [part = '', ...rest]: string[]): Promise<string[]> {
  if (rest.length > 0 && !isPattern(part)) return matching(storage, `${folder}${part}/`, rest);
  const isDeep = part === '**';
  const matches = picomatch(isDeep ? '*' : part);
  const found = isDeep ? await matching(storage, folder, rest.length > 0 ? rest : ['*']) : [];
  for (const { name, isFolder } of await storage.entries(folder, /^[\w .-]*(?![(])/.exec(part)![0])) {
    if (!matches(name)) continue;
    if (isFolder && (isDeep || rest.length > 0))
      found.push(...(await matching(storage, `${folder}${name}/`, isDeep ? [part, ...rest] : rest)));
    else if (!isFolder && !isDeep && rest.length === 0) found.push(folder + name);
  }
  return found;
}
