import type { SQL } from 'drizzle-orm';
import type { PgColumn, PgTable } from 'drizzle-orm/pg-core';
import { ConcurrencyConflictError, DataSourceError, RecordError } from '../../../jobs/errors.js';
import type { WriteContext, WriteSession } from '../../../jobs/writer.js';
import { writeIsolating } from '../../../jobs/isolate.js';
import type { Sql } from '../connection/sql.js';
import { checkDefinition, fieldOf, inspect, remembering, requireKey, type Field, type Relation } from './catalog.js';
import { cellReader, type Cell } from './cells.js';
import { positionOf } from './keys.js';
import { type CheckedWriter, notingMisspellings } from './misspelt.js';
import { Refusals } from './refusals.js';
import type { Statement } from './statement.js';
import { endOfUpdate, updateOf } from './update.js';

/** Options of `tableUpdater`. */
export interface TableUpdaterOptions {
  /** An integer column. Each item gives the value that was read; the update requires it, and raises it by one. */
  version?: PgColumn;
}

/**
 * Updates rows by primary key in the chunk's transaction, a batch in one statement, setting only the columns that each
 * item gives. Throws `ConcurrencyConflictError` if a row is gone or its version has changed, and then overwrites nothing.
 */
export function tableUpdater<Table extends PgTable, Item = unknown>(
  table: Table,
  options: TableUpdaterOptions = {},
): CheckedWriter<
  Item,
  { [Property in keyof Table['$inferSelect']]?: Table['$inferSelect'][Property] | SQL | undefined }
> {
  // A mistyped `table.verison` is undefined, and must not turn the check off.
  checkDefinition('tableUpdater', table, { version: 'version' in options ? [options.version] : [] });
  return {
    kind: 'tableUpdater',
    effects: 'transaction',
    splittable: true,
    locksRows: true,
    chunkSize: 1000,
    async open(context: WriteContext<Sql>) {
      const relation = await inspect(table, context);
      const key = requireKey(relation, 'tableUpdater');
      const version = options.version && fieldOf(relation, options.version);
      if (version && (key.includes(version) || !['smallint', 'integer', 'bigint', 'numeric'].includes(version.type))) {
        throw new DataSourceError(
          `Column ${version.qualified} cannot be the \`version\`. Name an integer column outside the primary key.`,
        );
      }
      return remembering(
        relation,
        context,
        notingMisspellings(relation, context, updateSession(relation, version, context)),
      );
    },
  };
}

/** Also when two items spell one key differently, as 1.0 and 1.00, which smaller batches then tell apart. */
class Withheld extends RecordError {}

function updateSession(
  relation: Relation,
  version: Field | undefined,
  context: WriteContext<Sql>,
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
