import { postgresErrorOf } from '../connection/errors.js';
import { freeMemory } from '../../../jobs/free-memory.js';
import type { WriteSession } from '../../../jobs/writer.js';
import type { InsertOptions } from '../../tables/contract.js';
import type { SqlContext } from '../connection/sql.js';
import type { Field, Relation } from './relation.js';
import { ENCODING, type Cell, type TextCell } from './cells.js';
import { encodeLines } from './copy-lines.js';
import { ScreeningLoader } from './duplicates/screening-loader.js';
import { FlushRhythm } from './flush-rhythm.js';
import { insertStatements, layoutOf, type Piece } from './insert-sql.js';
import { PieceMaker } from '../../tables/pieces.js';
import { Refusals } from '../../tables/refusals.js';
import { InsertLoader } from './insert-loader.js';
import { ReturningLoader } from './returning-loader.js';

/** An upsert met one key twice, in two spellings such as 1.0 and 1.00. */
const CARDINALITY_VIOLATION = '21000';

/** Encodes items, and sends each piece by COPY if that gives what `db.insert` would, or else by INSERT. */
export class InsertSession implements WriteSession<unknown> {
  private readonly pieces: PieceMaker<Field, Cell>;
  private readonly refusals: Refusals<SqlContext>;
  private readonly copies: ScreeningLoader;
  private readonly statements: InsertLoader;
  private readonly returning: ReturningLoader | undefined;
  /** The lines that have been encoded since the last flush. */
  private readonly encoded: Buffer[] = [];
  private readonly rhythm = new FlushRhythm();

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions<Field>,
    context: SqlContext,
  ) {
    this.refusals = new Refusals(context);
    this.pieces = new PieceMaker(relation, options, ENCODING, this.refusals);
    // From here, a row that was dropped looks like one that was put into another table.
    const onShortfall = (): void =>
      context.note(
        `A trigger or rule of ${relation.quoted} dropped rows, or stored them elsewhere. They count as written.`,
      );
    this.copies = new ScreeningLoader(this.refusals.ordered(), relation, onShortfall);
    const splitting = this.refusals.ordered((error) => postgresErrorOf(error)?.code === CARDINALITY_VIOLATION);
    this.statements = new InsertLoader(splitting, onShortfall);
    this.returning =
      options.returning && new ReturningLoader(relation, options, options.returning, splitting, onShortfall);
  }

  async write(items: unknown[], ordinals: number[]): Promise<void> {
    for (let at = 0; at < items.length;) {
      const isCopying = this.relation.copyable && !this.options.conflict && !this.returning && !this.statements.busy;
      const end = Math.min(items.length, isCopying ? at + this.copies.appetite : Infinity);
      const [piece, next] = this.pieces.take(items, ordinals, at, end);
      at = next;
      if (piece.rows.length > 0) await this.send(piece);
    }
    if (this.refusals.areMany) await this.flush();
    else if (this.rhythm.wrote()) await this.copies.seal();
  }

  async flush(): Promise<void> {
    this.rhythm.flushed();
    await this.copies.flush();
    freeMemory(this.encoded.splice(0));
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

  private async send(piece: Piece): Promise<void> {
    const { relation, options } = this;
    if (this.returning) return this.returning.add(piece);
    if (relation.copyable && !options.conflict) {
      const { fields, textual, withDefaults } = layoutOf(relation, piece);
      if (textual && fields.every((field) => field.copyable) && (!withDefaults || relation.copiesDefaults)) {
        await this.statements.flush();
        const rows = piece.rows as TextCell[][];
        const lines = encodeLines(relation, fields, rows, piece.ordinals, withDefaults);
        this.encoded.push(lines.bytes);
        return this.copies.add(lines, rows);
      }
    }
    await this.copies.flush();
    return this.statements.add((from, to) => insertStatements(relation, options, piece, from, to), piece.ordinals);
  }
}
