import { postgresErrorOf } from '../connection/errors.js';
import type { WriteSession } from '../../../jobs/writer.js';
import type { InsertOptions } from '../../tables/contract.js';
import type { SqlContext } from '../connection/sql.js';
import type { Field, Relation } from './relation.js';
import { cellReader, toCell, type Cell, type TextCell } from './cells.js';
import { encodeLines } from './copy-lines.js';
import { CopyLoader } from './copy-loader.js';
import { FlushRhythm } from './flush-rhythm.js';
import { insertStatements, layoutOf, type Piece } from './insert-sql.js';
import { Refusals } from '../../tables/refusals.js';
import { InsertLoader } from './insert-loader.js';
import { ReturningLoader } from './returning-loader.js';

/** A processor can make items far larger than the records that were read. */
const MAX_PIECE_LENGTH = 4 * 2 ** 20;
/** More than this, and the skip budget should have its say. */
const MAX_WAITING_REFUSALS = 1000;
/** An upsert met one key twice, in two spellings such as 1.0 and 1.00. */
const CARDINALITY_VIOLATION = '21000';

/** Encodes items, and sends each piece by COPY if that gives what `db.insert` would, or else by INSERT. */
export class InsertSession implements WriteSession<unknown> {
  private readonly cellsOf: (item: unknown) => Cell[];
  /** The columns that Drizzle fills when an item does not, with the function that it calls. */
  private readonly fillers: [Field, () => unknown][];
  private readonly refusals: Refusals<SqlContext>;
  private readonly copies: CopyLoader;
  private readonly statements: InsertLoader;
  private readonly returning: ReturningLoader | undefined;
  private readonly rhythm = new FlushRhythm();

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions<Field>,
    context: SqlContext,
  ) {
    const fields = relation.fields.filter(({ column }) => !column.generated || column.generated.type === 'byDefault');
    this.cellsOf = cellReader(relation, fields);
    this.fillers = fields.flatMap((field): [Field, () => unknown][] => {
      const fill = field.column.defaultFn ?? (field.column.default ? undefined : field.column.onUpdateFn);
      return fill ? [[field, fill]] : [];
    });
    this.refusals = new Refusals(context);
    // From here, a row that was dropped looks like one that was put into another table.
    const onShortfall = (): void =>
      context.note(
        `A trigger or rule of ${relation.quoted} dropped rows, or stored them elsewhere. They count as written.`,
      );
    this.copies = new CopyLoader(this.refusals.ordered(), relation.name, onShortfall);
    const splitting = this.refusals.ordered((error) => postgresErrorOf(error)?.code === CARDINALITY_VIOLATION);
    this.statements = new InsertLoader(splitting, onShortfall);
    this.returning =
      options.returning && new ReturningLoader(relation, options, options.returning, splitting, onShortfall);
  }

  async write(items: unknown[], ordinals: number[]): Promise<void> {
    for (let at = 0; at < items.length;) {
      const piece: Piece = { rows: [], ordinals: [], overwrites: [] };
      const isCopying = this.relation.copyable && !this.options.conflict && !this.returning && !this.statements.busy;
      const end = Math.min(items.length, isCopying ? at + this.copies.appetite : Infinity);
      for (let length = 0; at < end && length < MAX_PIECE_LENGTH; at++) {
        try {
          length += this.append(piece, items[at], ordinals[at]!);
        } catch (error) {
          this.refusals.defer(ordinals[at]!, error);
        }
      }
      if (piece.rows.length > 0) await this.send(piece);
    }
    if (this.refusals.size >= MAX_WAITING_REFUSALS) await this.flush();
    else if (this.rhythm.wrote()) await this.copies.seal();
  }

  async flush(): Promise<void> {
    this.rhythm.flushed();
    await this.copies.flush();
    await this.statements.flush();
    this.refusals.release();
  }

  holdsConnection(): boolean {
    return this.copies.busy || this.statements.busy;
  }

  heldBytes(): number {
    return this.copies.heldBytes;
  }

  close(): Promise<void> {
    this.copies.abort();
    return Promise.resolve();
  }

  /** Returns the length of the row's text. */
  private append(piece: Piece, item: unknown, ordinal: number): number {
    const cells = this.cellsOf(item);
    const { parents } = this.options;
    if (parents) {
      const values = parents.valuesOf(ordinal);
      for (let at = 0; at < values.length; at++) cells[parents.fields[at]!.index] = values[at];
    }
    // Before the defaults are filled in: those are for new rows only.
    const given = this.options.conflict?.set?.filter(({ index }) => cells[index] !== undefined);
    for (const [field, fill] of this.fillers) {
      if (cells[field.index] === undefined) cells[field.index] = toCell(field, fill() ?? null);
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
    }
    return length;
  }

  private async send(piece: Piece): Promise<void> {
    const { relation, options } = this;
    if (this.returning) return this.returning.add(piece);
    if (relation.copyable && !options.conflict) {
      const { fields, textual, withDefaults } = layoutOf(relation, piece.rows);
      if (textual && fields.every((field) => field.copyable) && (!withDefaults || relation.copiesDefaults)) {
        await this.statements.flush();
        return this.copies.add(encodeLines(relation, fields, piece.rows as TextCell[][], piece.ordinals, withDefaults));
      }
    }
    await this.copies.flush();
    return this.statements.add((from, to) => insertStatements(relation, options, piece, from, to), piece.ordinals);
  }
}
