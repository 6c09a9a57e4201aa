import { createRequire } from 'node:module';
import { DataSourceError } from '../../jobs/errors.js';

/** Throws unless an optional peer is installed. */
export function requirePeer(name: string, scheme: string): void {
  try {
    createRequire(import.meta.url).resolve(name);
  } catch {
    throw new DataSourceError(`A path with ${scheme}:// needs the package ${name}. Run: npm install ${name}`);
  }
}
