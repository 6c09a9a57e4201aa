// ssh2 would accept any host's key.
import { createHash, createHmac } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import picomatch from 'picomatch';

export interface Trust {
  /** The types of key that are known for the host, which it should be asked for first. */
  types: string[];
  accepts(key: Buffer): boolean;
  /** Whether any key is known for the host. */
  isKnown: boolean;
}

export const fingerprintOf = (key: Buffer): string =>
  `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;

export function trustingFingerprint(given: string): Trust {
  const wanted = `SHA256:${given.trim().replace(/^SHA256:|=+$/g, '')}`;
  return { types: [], isKnown: true, accepts: (key) => fingerprintOf(key) === wanted };
}

function names(list: string, host: string): boolean {
  const [, , salt, hash] = list.split('|');
  if (salt) return createHmac('sha1', Buffer.from(salt, 'base64')).update(host).digest('base64') === hash;
  const matches = (pattern: string): boolean =>
    picomatch.isMatch(host, pattern.toLowerCase().replace(/[^\w.*?-]/g, '\\$&'));
  const patterns = list.split(',').filter(Boolean);
  return patterns.some(matches) && !patterns.some((pattern) => /^!./.test(pattern) && matches(pattern.slice(1)));
}

export async function trustingKnownHosts(path: string, host: string, port: number): Promise<Trust> {
  const name = (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
  const lines = (await readFile(path, 'utf8').catch(() => '')).split('\n').flatMap((line) => {
    const [, marker, list, type = '', key] = /^\s*(?:(@\S+)\s+)?([^#\s]\S*)\s+(\S+)\s+(\S+)/.exec(line) ?? [];
    return list && names(list, name) ? { marker, type, key } : [];
  });
  const known = lines.filter(({ marker }) => !marker);
  return {
    types: known.map(({ type }) => type),
    isKnown: known.length > 0,
    accepts(key) {
      const own = lines.filter((line) => line.key === key.toString('base64'));
      return own.some(({ marker }) => !marker) && !own.some(({ marker }) => marker === '@revoked');
    },
  };
}
