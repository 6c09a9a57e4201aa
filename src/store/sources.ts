import type { Database, DatabaseSetting } from '../databases/contract.js';
import { ConfigurationError } from '../jobs/errors.js';
import { didYouMean } from '../jobs/suggest.js';

/** By name. One whose variable is not set is undefined, which matters only to the jobs that read it. */
export type SourceSettings = Record<string, DatabaseSetting | undefined>;

export function sourceSettings(
  given: Record<string, DatabaseSetting['database'] | undefined> = {},
  where: string,
): SourceSettings {
  return Object.fromEntries(
    Object.entries(given).map(([name, database]) => [
      name,
      database ? { database, setting: `"sources.${name}" in ${where}` } : undefined,
    ]),
  );
}

/** Opens each source when it is first asked for, and again if that fails. */
export function lazySources(
  settings: SourceSettings,
  open: (source: DatabaseSetting) => Promise<Database>,
): (name: string) => Promise<Database> {
  const opened = new Map<string, Promise<Database>>();
  return async (name) => {
    if (!Object.hasOwn(settings, name)) {
      const way =
        didYouMean(name, Object.keys(settings)) || ` Add it, as in sources: { ${JSON.stringify(name)}: url }.`;
      throw new ConfigurationError(`\`from\` names "${name}", which is not among the \`sources\`.${way}`);
    }
    const source = settings[name];
    if (!source) throw new ConfigurationError(`Source "${name}" has no URL. Is its variable set?`);
    const forget = (error: Error): Promise<never> => (opened.delete(name), Promise.reject(error));
    if (!opened.has(name)) opened.set(name, open(source).catch(forget));
    return opened.get(name)!;
  };
}
