import { DataSourceError, RecordError } from '../../../jobs/errors.js';
import type { WriteSession } from '../../../jobs/writer.js';
import { PieceMaker } from '../../tables/pieces.js';
import { Refusals } from '../../tables/refusals.js';
import type { SqlContext } from '../link.js';
import { encodingOf, toCell } from './cells.js';
import type { Cell, Field, InsertOptions, Piece, Relation } from './dialect.js';
import { fieldsNamed } from './relation.js';

/** A statement is too large to send. Smaller ones may do. */
export class TooLargeError extends RecordError {}

/** Gives the errors of the rows that must not be sent, by their place. It awaits `flush` before any query. */
export type Screen = (piece: Piece, flush: () => Promise<void>) => Promise<Map<number, Error>>;

export function insertSession(
  relation: Relation,
  options: InsertOptions,
  context: SqlContext,
  screen?: Screen,
): WriteSession<unknown> {
  const { dialect } = relation;
  assertUniqueTarget(relation, options);
  const refusals = new Refusals(context);
  const pieces = new PieceMaker(relation, options, encodingOf(dialect), refusals);
  const loader = dialect.loader(
    relation,
    options,
    refusals.ordered((error) => error instanceof TooLargeError),
  );

  async function screened(piece: Piece): Promise<Piece> {
    const errors = await screen?.(piece, () => loader.flush());
    if (!errors?.size) return piece;
    for (const [at, error] of errors) refusals.defer(piece.ordinals[at]!, error);
    const kept = <T>(list: T[]): T[] => list.filter((_, at) => !errors.has(at));
    return { rows: kept(piece.rows), ordinals: kept(piece.ordinals), overwrites: kept(piece.overwrites) };
  }

  async function flush(): Promise<void> {
    await loader.flush();
    refusals.release();
  }

  return {
    async write(items, ordinals) {
      for (let at = 0; at < items.length;) {
        const [made, next] = pieces.take(items, ordinals, at, items.length);
        const piece = await screened(made);
        if (piece.rows.length > 0) await loader.add(piece);
        at = next;
      }
      if (refusals.areMany) await flush();
    },
    flush,
    holdsConnection: () => loader.busy,
    close: () => Promise.resolve(),
  };
}

/** The sets of columns by which a row may meet another. */
export function uniquesOf(relation: Relation, { conflict }: InsertOptions): Field[][] {
  if (conflict?.target.length) return [conflict.target];
  return relation.facts.keys.map(({ columns }) => fieldsNamed(relation, columns)).filter((key) => !!key);
}

/** What an upsert sets besides what its item gives. */
export function stampsOf(relation: Relation, given: readonly Field[]): [Field, Cell][] {
  return relation.fields.flatMap((field): [Field, Cell][] => {
    const stamp = given.includes(field) ? undefined : field.column.onUpdateFn;
    return stamp ? [[field, toCell(field, stamp() ?? null, true)]] : [];
  });
}

function assertUniqueTarget({ facts, quoted }: Relation, { conflict }: InsertOptions): void {
  const names = conflict?.target.map(({ name }) => name) ?? [];
  const isThat = ({ columns }: { columns: string[] }): boolean =>
    columns.length === names.length && columns.every((name) => names.includes(name));
  if (names.length === 0 || facts.keys.some(isThat)) return;
  throw new DataSourceError(
    `\`onConflict\` goes by (${names.join(', ')}), on which table ${quoted} has no unique constraint. Add one.`,
  );
}
