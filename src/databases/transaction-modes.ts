import { knownOptions } from '../jobs/checks.js';
import { ConfigurationError } from '../jobs/errors.js';

/** Checks the options of `db.transaction()` against the values that each may have. */
export function checkModes(config: object, modes: Record<string, unknown[]>): void {
  knownOptions(config, Object.keys(modes), 'ctx.db.transaction()');
  for (const [option, valid] of Object.entries(modes)) {
    const value: unknown = Reflect.get(config, option);
    if (value === undefined || valid.includes(value)) continue;
    throw new ConfigurationError(`ctx.db.transaction(): ${option} is one of: ${valid.join(', ')}.`);
  }
}
