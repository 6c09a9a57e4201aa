import { lockKey } from '../../lock-key.js';
import type { Part, Versions } from '../../store-kit.js';
import type { Engine, Link } from '../link.js';
import { type Ddl, migrationStatements, storeTable } from './migrations.js';

export interface Migrating {
  ddl: Ddl;
  isMissingTable(error: unknown): boolean;
}

export async function versionsOn(link: Link, how: Migrating, schema: string): Promise<Versions | undefined> {
  const text = `select part, max(version) from ${storeTable(how.ddl.speech, schema, 'migrations')} group by part`;
  try {
    return Object.fromEntries((await link.query({ text })).rows.map(([part, version]) => [part!, Number(version)]));
  } catch (error) {
    if (how.isMissingTable(error)) return undefined;
    throw error;
  }
}

/** `inTransaction` is for a database whose DDL can be rolled back. */
export async function migrateOn<L extends Link>(
  engine: Engine<L>,
  how: Migrating & { inTransaction: boolean },
  schema: string,
  due: (versions: Versions) => Part[],
): Promise<void> {
  const link = await engine.take();
  let isClean = false;
  try {
    await (how.inTransaction ? link.begin({ limitSilence: true }) : link.limitSilence());
    await link.lock([lockKey('migrate', schema)]);
    const parts = due((await versionsOn(link, how, schema)) ?? {});
    for (const text of parts.length > 0 ? migrationStatements(how.ddl, schema, parts) : []) await link.run({ text });
    await link.end(true);
    isClean = true;
  } finally {
    link.release(!isClean);
  }
}
