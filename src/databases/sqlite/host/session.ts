import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import type Sqlite from 'better-sqlite3';
import { exact, narrowed, toRaw } from '../raw.js';
import { checkDeferred } from './deferred.js';
import { insertRuns } from './insert.js';
import type { Inserted, Opening, Outcome, Query, Requests, Run } from './protocol.js';

const KEPT_STATEMENTS = 200;
const PRAGMAS = ['journal_mode = wal', 'synchronous = full', 'foreign_keys = on', `journal_size_limit = ${2 ** 26}`];

function parametersOf({ values }: Query): unknown {
  if (Array.isArray(values)) return values.map(exact);
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, exact(value)]));
}

/** The connection itself. */
export class Session implements Requests {
  private db: Sqlite.Database | undefined;
  private connect!: (readonly: boolean) => Sqlite.Database;
  private cursor: Iterator<unknown> | undefined;
  private readonly statements = new Map<string, Sqlite.Statement>();

  get inTransaction(): boolean {
    return this.db?.inTransaction ?? false;
  }

  open({ peer, path, use }: Opening): void {
    const Database = createRequire(import.meta.url)(peer) as typeof Sqlite;
    const name = use === 'look' && !existsSync(path) ? ':memory:' : path;
    this.connect = (readonly) => new Database(name, { readonly, timeout: 0 }).defaultSafeIntegers();
    const db = (this.db ??= this.connect(use === 'read'));
    for (const pragma of use === 'write' ? PRAGMAS : ['schema_version']) db.pragma(pragma);
  }

  run(query: Query, raw: boolean): Outcome {
    const statement = this.prepared(query.text);
    if (!statement.reader) {
      const { changes, lastInsertRowid } = statement.run(parametersOf(query));
      return { names: [], rows: [], changes, lastInsertRowid: narrowed(lastInsertRowid) as number };
    }
    const rows = (statement.raw().all(parametersOf(query)) as unknown[][]).map((row) =>
      row.map(raw ? toRaw : narrowed),
    );
    const names = statement.columns().map(({ name }) => name);
    return { names, rows, changes: statement.readonly ? 0 : rows.length, lastInsertRowid: 0 };
  }

  columnsOf(text: string): string[] {
    // Preparing alone would go by the tables as this connection last saw them.
    this.prepared('select 1 from sqlite_schema limit 1').get();
    return this.db!.prepare(text)
      .columns()
      .map(({ name }) => name);
  }

  openCursor(query: Query): void {
    this.cursor = this.db!.prepare(query.text).raw().iterate(parametersOf(query));
  }

  next(limit: number): (string | null)[][] {
    const rows = [];
    for (let found; rows.length < limit && !(found = this.cursor!.next()).done;)
      rows.push((found.value as unknown[]).map(toRaw));
    return rows;
  }

  closeCursor(): void {
    this.cursor?.return?.();
    this.cursor = undefined;
  }

  insert(runs: Run[], guarded: boolean): Inserted {
    return insertRuns(this.db!, (text) => this.prepared(text), runs, guarded);
  }

  checkDeferred(): void {
    checkDeferred(this.db!, () => this.connect(true));
  }

  close(): void {
    this.closeCursor();
    this.db?.close();
  }

  private prepared(text: string): Sqlite.Statement {
    const found = this.statements.get(text);
    if (found) return found;
    const statement = this.db!.prepare(text);
    if (this.statements.size >= KEPT_STATEMENTS) this.statements.clear();
    // Some pragmas take effect as they are prepared.
    if (!/pragma/i.test(text)) this.statements.set(text, statement);
    return statement;
  }
}
