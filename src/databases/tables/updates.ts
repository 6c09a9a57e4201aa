// What `tableUpdater` asks of an item, and says of a row, whatever the database.
import { ConcurrencyConflictError, DataSourceError, RecordError } from '../../jobs/errors.js';
import { writeIsolating } from '../../jobs/isolate.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import { cellReader, type Encoding, isExpression } from './cells.js';
import { Refusals } from './refusals.js';
import { positionOf } from './relation.js';
import type { Field, Relation } from './terms.js';

/** Also when two items spell one key differently, as 1.0 and 1.00, which smaller batches then tell apart. */
class Withheld extends RecordError {}

/** What can be wrong with the row that an item's cells name. */
export function updateErrors(
  relation: Relation,
  version: Field | undefined,
): Record<'several' | 'gone' | 'withheld', (row: unknown[]) => Error> {
  const nameOf = (row: unknown[]): string =>
    positionOf(
      relation,
      relation.key.map(({ index }) => row[index]),
    );
  return {
    several: (row) =>
      new DataSourceError(
        `${nameOf(row)} names more than one row, and tableUpdater would overwrite them all. ` +
          'Mark columns that are unique as the primary key of the Drizzle table.',
      ),
    gone: (row) =>
      new ConcurrencyConflictError(
        `${nameOf(row)} was ${version ? 'changed or deleted' : 'deleted'} after it was read, or never existed. ` +
          'Nothing was overwritten. List ConcurrencyConflictError in .retry() to read it afresh.',
      ),
    withheld: (row) => new Withheld(`A trigger or rule kept ${nameOf(row)} from being updated.`),
  };
}

export interface Updating<F extends Field, Cell> {
  relation: Relation<F>;
  version: F | undefined;
  encoding: Encoding<F, Cell>;
  /** Updates some of the rows from `from` up to `to`, and says where it stopped. */
  update(rows: (Cell | undefined)[][], from: number, to: number): Promise<number>;
}

export function updatingSession<F extends Field, Cell>(
  updating: Updating<F, Cell>,
  context: WriteContext,
): WriteSession<unknown> {
  const { relation, version } = updating;
  const cellsOf = cellReader(relation, relation.fields, updating.encoding);
  const refusals = new Refusals(context);
  const ordered = refusals.ordered((error) => error instanceof Withheld);

  function encode(item: unknown): (Cell | undefined)[] {
    const cells = cellsOf(item);
    const lacking =
      relation.key.find(({ index }) => cells[index] == null || isExpression(cells[index])) ??
      (version && cells[version.index] === undefined ? version : undefined);
    if (!lacking) return cells;
    throw new RecordError(
      `This item has no value for "${lacking.property}", which tableUpdater needs to find its row in ` +
        `${relation.quoted}. Pass it on as it was read.`,
      { column: lacking.name },
    );
  }

  return {
    async write(items, ordinals) {
      const rows: (Cell | undefined)[][] = [];
      const encoded = ordinals.filter((ordinal, at) => {
        try {
          return rows.push(encode(items[at]));
        } catch (error) {
          refusals.defer(ordinal, error);
          return false;
        }
      });
      await writeIsolating(ordered, encoded, async (from, to) => {
        while (from < to) from = await updating.update(rows, from, to);
      });
      refusals.release();
    },
    flush: () => Promise.resolve(),
    close: () => Promise.resolve(),
  };
}
