import type { StepContext } from '../context.js';
import { sha256 } from '../identity.js';
import type { Json } from '../json.js';
import type { WriteContext, Writer, WriteSession } from '../writer.js';
import type { Keyed, Links } from './links.js';

/** One `.writeTo()`. */
export interface Destination<Made = Writer<unknown>> {
  writer: Made;
  pick?: ((item: unknown) => unknown) | undefined;
}

/** A record on its way out. */
export interface Picked extends Keyed {
  ordinal: number;
}

/** Why some records cannot all be written. `at` is the first one at fault, if that is known. */
export interface Refusal {
  at?: number;
  error: unknown;
}

/** The most rows that a writer is given at once. */
const PIECE = 1000;

/** One destination's session. It knows rows by ordinals of its own, and this maps them back to their records. */
export class Outlet {
  session!: WriteSession<unknown>;
  /** How many it has got, in the whole partition. */
  rows: number;
  private records: readonly Picked[] = [];
  /** For each row in hand, the index of its record. */
  private owners: number[] = [];
  private firstOrdinal = 0;
  private refusal: Refusal | undefined;

  private constructor(
    readonly destination: Destination,
    readonly at: number,
    private readonly context: WriteContext,
    private state: Json | undefined,
    private readonly links: Links,
  ) {
    this.rows = context.summary?.destinations?.[at]?.rows ?? 0;
  }

  static async open(
    destination: Destination,
    at: number,
    context: WriteContext,
    state: Json | undefined,
    links: Links,
  ): Promise<Outlet> {
    const outlet = new Outlet(destination, at, context, state, links);
    await outlet.openSession();
    return outlet;
  }

  /** Keeps or takes back what is outside the transaction: files, and the counts. */
  static savepoint(outlets: readonly Outlet[]): (keep: boolean) => void {
    const marks = outlets.map((outlet) => ({ outlet, rows: outlet.rows, end: outlet.session.savepoint?.() }));
    return (keep) => {
      for (const { outlet, rows, end } of marks) {
        end?.(keep);
        if (!keep) outlet.rows = rows;
      }
    };
  }

  get isInTransaction(): boolean {
    return this.destination.writer.effects === 'transaction';
  }

  get canUndo(): boolean {
    return this.isInTransaction || this.session.savepoint !== undefined;
  }

  /** Writes and flushes its rows of these records. `onSent` is called when only the flush is left. */
  async write(records: readonly Picked[], onSent?: () => void): Promise<Refusal | undefined> {
    this.firstOrdinal += this.owners.length;
    [this.records, this.owners, this.refusal] = [records, [], undefined];
    const rows: unknown[] = [];
    for (let at = 0; at < records.length; at++) {
      for (const row of records[at]!.rows[this.at]!) this.owners[rows.push(row) - 1] = at;
    }
    if (rows.length === 0) return undefined;
    try {
      for (let from = 0; from < rows.length; from += PIECE) {
        const piece = rows.slice(from, from + PIECE);
        await this.session.write(
          piece,
          piece.map((_, at) => this.firstOrdinal + from + at),
        );
      }
      onSent?.();
      await this.session.flush();
    } catch (error) {
      if (this.destination.writer.effects !== 'external' || !this.context.isBadRecord(error)) throw error;
      await this.session.close();
      await this.openSession();
      return { error };
    }
    this.rows += rows.length;
    return this.refusal;
  }

  async checkpoint(): Promise<Json | undefined> {
    return (this.state = await this.session.checkpoint?.());
  }

  private async openSession(): Promise<void> {
    const { context, destination, at, state, links } = this;
    this.session = await destination.writer.open({
      ...context,
      state,
      stepKey: sha256(context.stepKey, at).slice(0, 16),
      // Left to find its bad records itself, it would deliver the others, which a rollback here would then repeat.
      isBadRecord: (error) => destination.writer.effects !== 'external' && context.isBadRecord(error),
      refuse: (ordinal, error) => void (this.refusal ??= { at: this.ownerOf(ordinal), error }),
      contextFor: (ordinals) => this.contextFor(ordinals),
      // Its refusal may not stand. `skipped` tells it of those that do.
      sizeOf: () => 0,
      link: {
        wanted: links.wanted,
        report: (ordinal, values) => void (this.records[this.ownerOf(ordinal)]!.keys[at] = values),
        parentsOf: (ordinal) => links.parentsOf(this.records[this.ownerOf(ordinal)]!),
      },
    });
  }

  private ownerOf(ordinal: number): number {
    return this.owners[ordinal - this.firstOrdinal]!;
  }

  /** The key stands for the records, the destination, and which of their rows these are. */
  private contextFor(ordinals: readonly number[]): StepContext {
    const owners = ordinals.map((ordinal) => this.ownerOf(ordinal));
    const ofRecords = this.context.contextFor([...new Set(owners)].map((at) => this.records[at]!.ordinal));
    const which = [this.at, ordinals[0]! - this.firstOrdinal - this.owners.indexOf(owners[0]!), ordinals.length];
    return {
      ...this.context.step,
      get idempotencyKey() {
        return sha256(ofRecords.idempotencyKey, which).slice(0, 32);
      },
    };
  }
}
