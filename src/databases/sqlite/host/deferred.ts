// SQLite tells of a deferred foreign key's failure only by refusing to commit.
import type Sqlite from 'better-sqlite3';

type Orphan = [table: string, rowid: bigint | null, parent: string, key: bigint];

const orphansIn = (db: Sqlite.Database, table: string): Orphan[] =>
  db.prepare('select * from pragma_foreign_key_check(?)').raw().all(table) as Orphan[];

/** Throws if the transaction has made an orphan. Those that the file had before do not stop a commit. */
export function checkDeferred(db: Sqlite.Database, asCommitted: () => Sqlite.Database): void {
  const word = db.pragma('defer_foreign_keys', { simple: true }) ? 'references' : 'deferred';
  const tables = `select name from sqlite_schema where type = 'table' and sql like '%${word}%'`;
  for (const table of db.prepare(tables).pluck().all() as string[]) {
    const orphans = orphansIn(db, table);
    if (orphans.length === 0) continue;
    const other = asCommitted();
    try {
      const before = (other.prepare(tables).pluck().all() as string[]).includes(table) ? orphansIn(other, table) : [];
      if (orphans.length <= before.length) continue;
    } finally {
      other.close();
    }
    const message = `FOREIGN KEY constraint failed: a row of "${table}" refers to none of "${orphans.at(-1)![2]}"`;
    throw Object.assign(new Error(message), { code: 'SQLITE_CONSTRAINT_FOREIGNKEY' });
  }
}
