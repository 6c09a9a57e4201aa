/** What `db.run()` gives, with the members that better-sqlite3's result has. */
export class RunResult {
  constructor(
    readonly rows: unknown[],
    readonly changes: number,
    readonly lastInsertRowid: number | bigint,
  ) {}
}

export function isResult(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 && value.every(isResult) : value instanceof RunResult;
}
