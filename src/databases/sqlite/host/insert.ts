import type Sqlite from 'better-sqlite3';
import { exact, toRaw } from '../raw.js';
import { type Inserted, refusalOf, type Run } from './protocol.js';

const MAY_BE_A_ROW = /^SQLITE_(CONSTRAINT|MISMATCH|TOOBIG|ERROR)/;

/** Goes on after a row that is refused, unless the transaction has gone with it. */
export function insertRuns(
  db: Sqlite.Database,
  prepared: (text: string) => Sqlite.Statement,
  runs: Run[],
  guarded: boolean,
): Inserted {
  const inserted: Inserted = { refused: [], returned: [] };

  function attempt(work: () => unknown): Error | undefined {
    try {
      return void work();
    } catch (error) {
      if (!db.inTransaction || !MAY_BE_A_ROW.test(refusalOf(error).code ?? '')) throw error;
      return error as Error;
    }
  }

  function insertOne(statement: Sqlite.Statement, row: unknown[], at: number): void {
    if (guarded) prepared('savepoint towpath_row').run();
    const error = attempt(() =>
      statement.reader
        ? (inserted.returned[at] = (statement.raw().all(...row)[0] as unknown[] | undefined)?.map(toRaw))
        : statement.run(...row),
    );
    if (error) inserted.refused.push([at, refusalOf(error)]);
    if (error && guarded) prepared('rollback to towpath_row').run();
    if (guarded) prepared('release towpath_row').run();
  }

  let before = 0;
  for (const { text, count, values, several } of runs) {
    const [statement, width, step] = [prepared(text), values.length / count, several?.count ?? count];
    for (let at = 0; at < values.length; at++) values[at] = exact(values[at]!);
    const rows = (from: number, to: number): unknown[] => values.slice(from * width, to * width);
    for (let from = 0; from < count; from += step) {
      const to = Math.min(count, from + step);
      const all = several && to - from === step && prepared(several.text);
      if (all && !attempt(() => all.run(...rows(from, to)))) continue;
      for (let row = from; row < to; row++) insertOne(statement, rows(row, row + 1), before + row);
    }
    before += count;
  }
  return inserted;
}
