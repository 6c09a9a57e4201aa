import { sha256 } from '../jobs/identity.js';

/** A key for an advisory lock: 60 bits, so that it is positive and will not meet an application's own. */
export function lockKey(...parts: unknown[]): bigint {
  return BigInt(`0x${sha256('towpath', ...parts).slice(0, 15)}`);
}
