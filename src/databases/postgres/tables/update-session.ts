import type { WriteSession } from '../../../jobs/writer.js';
import { updateErrors, updatingSession } from '../../tables/updates.js';
import type { SqlContext } from '../connection/sql.js';
import { type Cell, ENCODING } from './cells.js';
import type { Field, Relation } from './relation.js';
import type { Statement } from './statement.js';
import { endOfUpdate, updateOf } from './update-sql.js';

export function updateSession(
  relation: Relation,
  version: Field | undefined,
  context: SqlContext,
): WriteSession<unknown> {
  const errors = updateErrors(relation, version);

  /** What a statement says of each row, if anything. */
  async function run(statement: Statement, rows: Cell[][]): Promise<(string[] | undefined)[]> {
    const answers = new Array<string[] | undefined>(rows.length);
    for (const answer of (await context.sql.query<string[]>({ ...statement, rowMode: 'array' })).rows) {
      const at = Number(answer[0]) - 1;
      if (answers[at]) throw errors.several(rows[at]!);
      answers[at] = answer;
    }
    return answers;
  }

  async function update(all: Cell[][], from: number, to: number): Promise<number> {
    const end = endOfUpdate(relation, all, from, to);
    const rows = all.slice(from, end);
    const written = await run(updateOf(relation, version, rows).write, rows);
    const missed = rows.filter((_, at) => !written[at]);
    if (missed.length === 0) return end;
    // A trigger can hold back an update of a row that is there, as suppress_redundant_updates_trigger does.
    const found = await run(updateOf(relation, version, missed).check, missed);
    const gone = missed.find((_, at) => !found[at]);
    if (gone) throw errors.gone(gone);
    const withheld = missed.find((_, at) => found[at]![1] !== 'true');
    if (withheld) throw errors.withheld(withheld);
    return end;
  }

  return updatingSession({ relation, version, encoding: ENCODING, update }, context);
}
