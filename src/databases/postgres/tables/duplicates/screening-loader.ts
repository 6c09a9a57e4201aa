import { freeMemory } from '../../../../jobs/free-memory.js';
import { judging } from '../../../tables/refusals.js';
import { errorIn } from '../../connection/errors.js';
import type { SqlContext } from '../../connection/sql.js';
import type { TextCell } from '../cells.js';
import { joinLines, type Lines, withoutLines } from '../copy-lines.js';
import { CopyLoader } from '../copy-loader.js';
import { CopySegment, UNDO_SEGMENT } from '../copy-segment.js';
import type { Relation } from '../relation.js';
import { Frequency } from './frequency.js';
import { type Duplicate, Screen } from './screen.js';
import { type Violation, violationIn } from './violation.js';

/** Pieces are gathered up to either of these, so that the round trips for a look are shared. */
const GATHERED = { rows: 4000, bytes: 2 ** 20 };

interface Gathered {
  lines: Lines;
  rows: readonly TextCell[][];
}

interface Screened {
  segment: CopySegment;
  /** All of them, the duplicates too. */
  lines: Lines;
  duplicates: Duplicate[];
  violation: Violation;
}

/**
 * Loads by COPY. While duplicates are frequent it takes them out of each piece first, since each would undo a COPY.
 * They are refused only once all the rest is stored. If that fails, the whole piece goes the usual way.
 */
export class ScreeningLoader {
  private readonly copies: CopyLoader;
  private readonly frequency = new Frequency();
  private readonly screens = new Map<string, Screen | null>();
  private gathered: Gathered[] = [];
  private running: Screened | undefined;

  constructor(
    private readonly context: SqlContext,
    private readonly relation: Relation,
    onShortfall: () => void,
  ) {
    const refuse: SqlContext['refuse'] = (ordinal, error) => {
      this.frequency.refused(violationIn(error, relation.name));
      context.refuse(ordinal, error);
    };
    this.copies = new CopyLoader(judging(context, { refuse }), relation.name, onShortfall);
  }

  get busy(): boolean {
    return this.gathered.length > 0 || this.running !== undefined || this.copies.busy;
  }

  get heldBytes(): number {
    return this.gatheredBytes + (this.running?.lines.bytes.length ?? this.copies.heldBytes);
  }

  get appetite(): number {
    return this.copies.appetite;
  }

  /** `rows` are the cells that `lines` were made of. */
  async add(lines: Lines, rows: readonly TextCell[][]): Promise<void> {
    if (this.gathered[0] && this.gathered[0].lines.statement !== lines.statement) await this.send();
    this.gathered.push({ lines, rows });
    const count = this.gathered.reduce((sum, piece) => sum + piece.rows.length, 0);
    if (!this.wanted || count >= GATHERED.rows || this.gatheredBytes >= GATHERED.bytes) await this.send();
  }

  async flush(): Promise<void> {
    await this.send();
    await this.endCopies();
  }

  async seal(): Promise<void> {
    await this.send();
    await this.copies.seal();
  }

  abort(): void {
    this.running?.segment.abort();
    [this.gathered, this.running] = [[], undefined];
    this.copies.abort();
  }

  private get gatheredBytes(): number {
    return this.gathered.reduce((sum, { lines }) => sum + lines.bytes.length, 0);
  }

  /** What to look for, unless it has turned out that only Postgres can tell. */
  private get wanted(): Violation | undefined {
    const { frequent } = this.frequency;
    return frequent && this.screens.get(frequent.index) !== null ? frequent : undefined;
  }

  private async send(): Promise<void> {
    const pieces = this.gathered.splice(0);
    if (pieces.length === 0) return;
    const lines = joinLines(pieces.map((piece) => piece.lines));
    const violation = this.wanted;
    const duplicates = violation ? await this.find(violation, pieces) : void (await this.settle());
    this.frequency.passed(lines.ordinals.length);
    if (!violation || !duplicates) return this.copies.add(lines);
    const segment = new CopySegment(this.context.sql, lines.statement);
    this.running = { segment, lines, duplicates, violation };
    await segment.send(
      withoutLines(
        lines,
        duplicates.map(([at]) => at),
      ),
    );
    await segment.seal();
  }

  private async find(violation: Violation, pieces: Gathered[]): Promise<Duplicate[] | undefined> {
    const { screens } = this;
    const { index } = violation;
    if (!screens.has(index)) {
      await this.endCopies();
      screens.set(index, (await Screen.of(this.context.sql, this.relation, violation)) ?? null);
    }
    const screen = screens.get(index);
    const question = screen?.question(([] as TextCell[][]).concat(...pieces.map(({ rows }) => rows)));
    await this.endCopies();
    return screen?.find(question!).catch((error: unknown) => void this.giveUp(error));
  }

  private async endCopies(): Promise<void> {
    await this.settle();
    await this.copies.flush();
  }

  private async settle(): Promise<void> {
    if (!this.running) return;
    const { segment, lines, duplicates, violation } = this.running;
    await segment.end();
    this.running = undefined;
    if (segment.error) {
      this.giveUp(segment.error);
      await this.context.sql.query(UNDO_SEGMENT);
      return this.copies.add(lines);
    }
    freeMemory([lines, ...segment.parts].map(({ bytes }) => bytes));
    this.frequency.refused(violation, duplicates.length);
    for (const [at, error] of duplicates) this.context.refuse(lines.ordinals[at]!, error);
  }

  /** A row's fault is left for the usual way to find again, after those of the rows before it. */
  private giveUp(error: unknown): void {
    if (errorIn(error)?.kind !== 'bad-data' && !this.context.isBadRecord(error)) throw error;
    this.frequency.refused();
  }
}
