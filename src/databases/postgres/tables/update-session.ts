import { ConcurrencyConflictError, DataSourceError, RecordError } from '../../../jobs/errors.js';
import { writeIsolating } from '../../../jobs/isolate.js';
import type { WriteSession } from '../../../jobs/writer.js';
import { Refusals } from '../../tables/refusals.js';
import { positionOf } from '../../tables/relation.js';
import type { SqlContext } from '../connection/sql.js';
import { cellReader, type Cell } from './cells.js';
import type { Field, Relation } from './relation.js';
import type { Statement } from './statement.js';
import { endOfUpdate, updateOf } from './update-sql.js';

/** Also when two items spell one key differently, as 1.0 and 1.00, which smaller batches then tell apart. */
class Withheld extends RecordError {}

export function updateSession(
  relation: Relation,
  version: Field | undefined,
  context: SqlContext,
): WriteSession<unknown> {
  const cellsOf = cellReader(relation, relation.fields);
  const refusals = new Refusals(context);
  const ordered = refusals.ordered((error) => error instanceof Withheld);

  function encode(item: unknown): Cell[] {
    const cells = cellsOf(item);
    const lacking =
      relation.key.find(({ index }) => typeof cells[index] !== 'string') ??
      (version && cells[version.index] === undefined ? version : undefined);
    if (!lacking) return cells;
    throw new RecordError(
      `This item has no value for "${lacking.property}", which tableUpdater needs to find its row in ` +
        `${relation.quoted}. Pass it on as it was read.`,
      { column: lacking.name },
    );
  }

  const nameOf = (row: Cell[]): string =>
    positionOf(
      relation,
      relation.key.map(({ index }) => row[index]),
    );

  /** What a statement says of each row, if anything. */
  async function run(statement: Statement, rows: Cell[][]): Promise<(string[] | undefined)[]> {
    const answers = new Array<string[] | undefined>(rows.length);
    for (const answer of (await context.sql.query<string[]>({ ...statement, rowMode: 'array' })).rows) {
      const at = Number(answer[0]) - 1;
      if (answers[at]) {
        throw new DataSourceError(
          `${nameOf(rows[at]!)} names more than one row, and tableUpdater would overwrite them all. ` +
            'Mark columns that are unique as the primary key of the Drizzle table.',
        );
      }
      answers[at] = answer;
    }
    return answers;
  }

  async function update(rows: Cell[][]): Promise<void> {
    const written = await run(updateOf(relation, version, rows).write, rows);
    const missed = rows.filter((_, at) => !written[at]);
    if (missed.length === 0) return;
    // A trigger can hold back an update of a row that is there, as suppress_redundant_updates_trigger does.
    const found = await run(updateOf(relation, version, missed).check, missed);
    const gone = missed.find((_, at) => !found[at]);
    if (gone) {
      throw new ConcurrencyConflictError(
        `${nameOf(gone)} was ${version ? 'changed or deleted' : 'deleted'} after it was read, or never existed. ` +
          'Nothing was overwritten. List ConcurrencyConflictError in .retry() to read it afresh.',
      );
    }
    const withheld = missed.find((_, at) => found[at]![1] !== 'true');
    if (withheld) throw new Withheld(`A trigger or rule kept ${nameOf(withheld)} from being updated.`);
  }

  return {
    async write(items, ordinals) {
      const rows: Cell[][] = [];
      const encoded = ordinals.filter((ordinal, at) => {
        try {
          return rows.push(encode(items[at]));
        } catch (error) {
          refusals.defer(ordinal, error);
          return false;
        }
      });
      await writeIsolating(ordered, encoded, async (from, to) => {
        while (from < to) {
          const end = endOfUpdate(relation, rows, from, to);
          await update(rows.slice(from, end));
          from = end;
        }
      });
      refusals.release();
    },
    flush: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
