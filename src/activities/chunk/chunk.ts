import { RecordError } from '../../jobs/errors.js';
import { stackOf, toFailure } from '../../jobs/failure.js';
import { joinedRecords } from '../../jobs/joined-records.js';
import type { Reject } from '../../jobs/listeners.js';
import type { Batch, Records } from '../../jobs/reader.js';
import type { AuditedReject, ChunkEntry } from '../../store/audit.js';
import { asRecordError } from '../classify.js';
import type { FailedAttempts } from './failed-attempts.js';

/** Formatting a stack costs more than all else that is done for a bad record, and a chunk's stacks are much alike. */
const STACKS_KEPT = 20;

/** An error that one record is known to have caused. */
export class RecordFailure extends Error {
  /** How many records it takes with it, itself included. */
  records = 1;

  constructor(
    override readonly cause: unknown,
    readonly reject: AuditedReject,
    /** True when it could have been skipped, had the budget allowed. */
    readonly isOverBudget: boolean,
  ) {
    super(reject.error.message);
  }
}

/** What a bad record's processor wrote cannot be undone alone. The chunk is run again, a savepoint to each record. */
export class NeedsIsolation extends Error {}

type Rejected = AuditedReject & { cause: unknown };

/**
 * The account of one attempt at one chunk. A record is known by its ordinal: its number in the chunk, from 0. An item
 * is known by that of its first record, and shares its fate with the others.
 */
export class Chunk {
  read = 0;
  bytes = 0;
  readonly isIsolating: boolean;
  /** The items whose processors may have written through `ctx.db`. */
  readonly wrote = new Set<number>();
  /** Whether user's code has been given a context, whose idempotency key it may ask for at any time. */
  isLent = false;
  /** Why the chunk cannot go on. Kept here because it is thrown through code that may wrap or swallow it. */
  halt: unknown;
  /** Each rejected record, with the one whose fault it is. */
  private readonly rejects = new Map<number, { own: Rejected; culprit: Rejected }>();
  private readonly filtered = new Set<number>();
  /** The items that stand for more than one record, with how many. */
  private readonly spans = new Map<number, number>();
  private readonly pieces: { first: number; records: Records }[] = [];
  private readonly records = joinedRecords(this.pieces);
  private readonly startedAt = new Date();

  constructor(
    private readonly step: string,
    readonly attempts: FailedAttempts,
    /** How many more records the step may skip. */
    readonly budget: number,
  ) {
    this.isIsolating = attempts.needIsolation;
  }

  /** Returns the ordinals of the batch's items. */
  add({ items, records, bytes, spans }: Batch<unknown>): number[] {
    this.pieces.push({ first: this.read, records });
    this.bytes += bytes;
    const ordinals: number[] = [];
    for (let at = 0; at < items.length; at++) {
      const span = spans ? spans[at]! : 1;
      if (span > 1) this.spans.set(this.read, span);
      ordinals.push(this.read);
      this.read += span;
    }
    return ordinals;
  }

  /** Lets go of the batches that end before `ordinal`. Left to the garbage collector, they cost time and memory. */
  forget(ordinal: number): void {
    const { pieces } = this;
    while (!this.isLent && pieces[0] && (pieces[1]?.first ?? this.read) <= ordinal) pieces.shift()!.records.release?.();
  }

  identity(ordinal: number): string {
    return this.recordsOf(ordinal)
      .map((record) => this.records.identity(record))
      .join('\n');
  }

  get isOverBudget(): boolean {
    return this.rejects.size > this.budget;
  }

  isRejected(ordinal: number): boolean {
    return this.rejects.has(ordinal);
  }

  isLeftOut(ordinal: number): boolean {
    return this.rejects.has(ordinal) || this.filtered.has(ordinal);
  }

  sizeOf(ordinal: number): number {
    return this.spans.get(ordinal) ?? 1;
  }

  filter(ordinal: number): void {
    this.filtered.add(ordinal);
  }

  /** Leaves an item out if its error makes it a bad record, and otherwise throws. `faults` is as in `Unreadable`. */
  reject(
    ordinal: number,
    phase: Reject['phase'],
    error: unknown,
    faults: ReadonlyMap<number, unknown> = new Map([[0, error]]),
  ): void {
    if (this.halt) throw this.halt as Error;
    const culprits = new Map(
      [...faults].map(([at, cause]) => [ordinal + at, this.describe(ordinal + at, phase, cause)]),
    );
    for (const { cause, ...reject } of culprits.values()) {
      // The writer has asked already, about the chunk rather than the record.
      if (phase !== 'write' && this.attempts.judge(cause, reject.ordinal).kind !== 'bad-record')
        throw new RecordFailure(cause, { ...reject, stack: stackOf(cause) }, false);
    }
    const culprit = culprits.values().next().value!;
    for (const record of this.recordsOf(ordinal))
      this.rejects.set(record, { own: culprits.get(record) ?? this.companion(record, culprit), culprit });
    this.filtered.delete(ordinal);
    if (!this.isOverBudget && !this.isIsolating && this.wrote.has(ordinal)) this.stop(new NeedsIsolation());
  }

  /** The writer has left an item out. Throws once no later refusal could change which record is one too many. */
  refuse(ordinal: number, error: unknown): void {
    this.reject(ordinal, 'write', error);
    const last = this.recordsOf(ordinal).at(-1)!;
    if (this.isOverBudget && this.inOrder()[this.budget]!.own.ordinal <= last) this.stop(this.overBudget(this.budget));
  }

  stop(reason: unknown): never {
    throw (this.halt ??= reason) as Error;
  }

  /** The failure for the first bad record beyond `budget`, in the order of the input. */
  overBudget(budget: number): RecordFailure {
    const all = this.inOrder();
    const { culprit } = all[Math.max(0, budget)]!;
    const { cause, ...reject } = culprit;
    const failure = new RecordFailure(cause, { ...reject, stack: stackOf(cause) }, true);
    failure.records = all.filter((other) => other.culprit === culprit).length;
    return failure;
  }

  entry(): ChunkEntry {
    const { read, startedAt } = this;
    const rejects = this.inOrder().map(({ own }) => own);
    let itemsFiltered = 0;
    for (const ordinal of this.filtered) itemsFiltered += this.spans.get(ordinal) ?? 1;
    const itemsWritten = read - itemsFiltered - rejects.length;
    return { itemsRead: read, itemsWritten, itemsFiltered, errorsSkipped: rejects.length, startedAt, rejects };
  }

  private recordsOf(ordinal: number): number[] {
    return Array.from({ length: this.spans.get(ordinal) ?? 1 }, (_, at) => ordinal + at);
  }

  private inOrder(): { own: Rejected; culprit: Rejected }[] {
    return [...this.rejects.values()].sort((a, b) => a.own.ordinal - b.own.ordinal);
  }

  private describe(ordinal: number, phase: Reject['phase'], cause: unknown): Rejected {
    const { position, text, line, header } = this.records.describe(ordinal);
    const error = asRecordError(cause);
    const { type, message } = toFailure(error);
    const column = error instanceof RecordError && error.column !== undefined ? `, column "${error.column}"` : '';
    // Only a reader knows which record of a group is at fault.
    const others = phase === 'read' ? 0 : (this.spans.get(ordinal) ?? 1) - 1;
    const place = others > 0 ? `${position} and the ${others} after it in its group` : position;
    const placed = message.startsWith(position) ? message : `${place}${column}: ${message}`;
    const stack = this.rejects.size < STACKS_KEPT ? stackOf(cause) : undefined;
    const origin = { position, line, header, record: text };
    return { step: this.step, ordinal, phase, ...origin, error: { type, message: placed }, stack, fatal: false, cause };
  }

  private companion(ordinal: number, culprit: Rejected): Rejected {
    const { position, text, line, header } = this.records.describe(ordinal);
    const error = { ...culprit.error, message: `${position}: rejected with its group. ${culprit.error.message}` };
    return { ...culprit, ordinal, position, line, header, record: text, error, stack: undefined };
  }
}
