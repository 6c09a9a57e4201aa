import type { Database } from '../databases/contract.js';
import { databaseErrorOf } from '../databases/error-kinds.js';
import type { Part, Versions } from '../databases/store-kit.js';
import { ConfigurationError } from '../jobs/errors.js';

const WAY = 'Run "towpath migrate" as a role that may create tables, or apply what "towpath migrate --sql" prints.';

/** Brings a part's tables up to date, safely when several processes do so at once. Returns whether anything was due. */
export async function migrate(database: Database, schema: string, part: Part, allowed: boolean): Promise<boolean> {
  const latest = database.driver.migrations.latest(part);
  const isBehind = ({ [part]: version = 0 }: Versions): boolean => {
    if (version <= latest) return version < latest;
    throw new ConfigurationError(
      `The ${part} tables in schema "${schema}" are at version ${version}, and this towpath knows only up to ` +
        `${latest}. Upgrade towpath.`,
    );
  };
  if (!isBehind((await database.versions(schema)) ?? {})) return false;
  if (!allowed)
    throw new ConfigurationError(`towpath's tables in schema "${schema}" are missing or out of date. ${WAY}`);
  try {
    await database.migrate(schema, (versions) => (isBehind(versions) ? [part] : []));
  } catch (error) {
    const refusal = databaseErrorOf(error);
    if (refusal?.kind !== 'denied') throw error;
    throw new ConfigurationError(`towpath may not create its tables in schema "${schema}": ${refusal.message}. ${WAY}`);
  }
  return true;
}
