import { cellReader, type Encoding } from './cells.js';
import type { Refusals } from './refusals.js';
import type { Field, InsertOptions, Relation } from './terms.js';

/** Rows on their way into a table. */
export interface Piece<F extends Field, Cell> {
  rows: (Cell | undefined)[][];
  ordinals: number[];
  /** In an upsert, the columns that each row overwrites. Neighbours that agree share one array. */
  overwrites: F[][];
  /** True if no cell is an object. */
  isPlain?: boolean;
}

/** A processor can make items far larger than the records that were read. */
const MAX_PIECE_LENGTH = 4 * 2 ** 20;

/** Makes the rows that `db.insert` would. */
export class PieceMaker<F extends Field, Cell> {
  private readonly cellsOf: (item: unknown) => (Cell | undefined)[];
  /** The columns that Drizzle fills when an item does not, with the function that it calls. */
  private readonly fillers: [F, () => unknown][];

  constructor(
    relation: Relation<F>,
    private readonly options: InsertOptions<F>,
    private readonly encoding: Encoding<F, Cell>,
    private readonly refusals: Pick<Refusals, 'defer'>,
  ) {
    const fields = relation.fields.filter(({ column }) => !column.generated || column.generated.type === 'byDefault');
    this.cellsOf = cellReader(relation, fields, encoding);
    this.fillers = fields.flatMap((field): [F, () => unknown][] => {
      const { default: fixed, defaultFn, onUpdateFn } = field.column;
      const fill =
        encoding.sendsDefaults && fixed != null ? () => fixed : (defaultFn ?? (fixed ? undefined : onUpdateFn));
      return fill ? [[field, fill]] : [];
    });
  }

  /** Takes the items from `at` up to `end`, or fewer if they are large. Also gives where it stopped. */
  take(items: unknown[], ordinals: number[], at: number, end: number): [Piece<F, Cell>, number] {
    const piece: Piece<F, Cell> = { rows: [], ordinals: [], overwrites: [], isPlain: true };
    for (let length = 0; at < end && length < MAX_PIECE_LENGTH; at++) {
      try {
        length += this.append(piece, items[at], ordinals[at]!);
      } catch (error) {
        this.refusals.defer(ordinals[at]!, error);
      }
    }
    return [piece, at];
  }

  /** Returns the length of the row's text. */
  private append(piece: Piece<F, Cell>, item: unknown, ordinal: number): number {
    const cells = this.cellsOf(item);
    const { parents } = this.options;
    if (parents) {
      const values = parents.valuesOf(ordinal);
      for (const [at, field] of parents.fields.entries())
        cells[field.index] = this.encoding.fromRaw(field, values[at]!);
    }
    // Before the defaults are filled in: those are for new rows only.
    const given = this.options.conflict?.set?.filter(({ index }) => cells[index] !== undefined);
    for (const [field, fill] of this.fillers) {
      if (cells[field.index] === undefined) cells[field.index] = this.encoding.toCell(field, fill() ?? null, true);
    }
    if (given) {
      const previous = piece.overwrites.at(-1);
      const same = previous?.length === given.length && previous.every((field, at) => field === given[at]);
      piece.overwrites.push(same ? previous : given);
    }
    piece.rows.push(cells);
    piece.ordinals.push(ordinal);
    let length = 0;
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (typeof cell === 'string') length += cell.length;
      else if (typeof cell === 'object' && cell !== null) piece.isPlain = false;
    }
    return length;
  }
}
