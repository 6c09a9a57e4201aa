import { RecordError } from '../../jobs/errors.js';
import { stackOf, toFailure } from '../../jobs/failure.js';
import type { Reject } from '../../jobs/listeners.js';
import type { Batch, Records } from '../../jobs/reader.js';
import type { AuditedReject, ChunkEntry } from '../../store/audit.js';
import { asRecordError } from '../classify.js';
import type { FailedAttempts } from './failed-attempts.js';

/** Formatting a stack costs more than all else that is done for a bad record, and a chunk's stacks are much alike. */
const STACKS_KEPT = 20;

/** An error that one record is known to have caused. */
export class RecordFailure extends Error {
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

/** The account of one attempt at one chunk. Records are known by their ordinal: their number in it, from 0. */
export class Chunk {
  read = 0;
  filtered = 0;
  bytes = 0;
  readonly isIsolating: boolean;
  /** The records whose processors have used `ctx.db`. */
  readonly wrote = new Set<number>();
  /** Why the chunk cannot go on. Kept here because it is thrown through code that may wrap or swallow it. */
  halt: unknown;
  private readonly rejects = new Map<number, AuditedReject & { cause: unknown }>();
  private readonly pieces: { first: number; records: Records }[] = [];
  private readonly startedAt = new Date();

  constructor(
    private readonly step: string,
    readonly attempts: FailedAttempts,
    /** How many more records the step may skip. */
    readonly budget: number,
  ) {
    this.isIsolating = attempts.needIsolation;
  }

  /** Returns the ordinal of the batch's first record. */
  add({ items, records, bytes }: Batch<unknown>): number {
    const first = this.read;
    this.pieces.push({ first, records });
    this.read += items.length;
    this.bytes += bytes;
    return first;
  }

  identity(ordinal: number): string {
    const { records, first } = this.pieceOf(ordinal);
    return records.identity(ordinal - first);
  }

  get isOverBudget(): boolean {
    return this.rejects.size > this.budget;
  }

  isRejected(ordinal: number): boolean {
    return this.rejects.has(ordinal);
  }

  /** Leaves a record out if its error makes it a bad record, and otherwise throws. */
  reject(ordinal: number, phase: Reject['phase'], error: unknown): void {
    if (this.halt) throw this.halt as Error;
    const reject = this.describe(ordinal, phase, error);
    // The writer has asked already, about the chunk rather than the record.
    if (phase !== 'write' && this.attempts.judge(error, ordinal).kind !== 'bad-record')
      throw new RecordFailure(error, { ...reject, stack: stackOf(error) }, false);
    this.rejects.set(ordinal, { ...reject, cause: error });
  }

  /** The writer has left a record out. Throws once no later refusal could change which record is one too many. */
  refuse(ordinal: number, error: unknown): void {
    this.reject(ordinal, 'write', error);
    if (this.isOverBudget && this.inOrder()[this.budget]!.ordinal <= ordinal) this.stop(this.overBudget(this.budget));
    if (!this.isOverBudget && !this.isIsolating && this.wrote.has(ordinal)) this.stop(new NeedsIsolation());
  }

  stop(reason: unknown): never {
    throw (this.halt ??= reason) as Error;
  }

  /** The failure for the first bad record beyond `budget`, in the order of the input. */
  overBudget(budget: number): RecordFailure {
    const { cause, ...reject } = this.inOrder()[Math.max(0, budget)]!;
    return new RecordFailure(cause, { ...reject, stack: stackOf(cause) }, true);
  }

  entry(): ChunkEntry {
    const { read, filtered, startedAt } = this;
    const rejects = this.inOrder();
    return {
      itemsRead: read,
      itemsWritten: read - filtered - rejects.length,
      itemsFiltered: filtered,
      errorsSkipped: rejects.length,
      startedAt,
      rejects,
    };
  }

  private inOrder(): (AuditedReject & { cause: unknown })[] {
    return [...this.rejects.values()].sort((a, b) => a.ordinal - b.ordinal);
  }

  private pieceOf(ordinal: number): { first: number; records: Records } {
    return this.pieces.findLast(({ first }) => first <= ordinal)!;
  }

  private describe(ordinal: number, phase: Reject['phase'], cause: unknown): AuditedReject {
    const { records, first } = this.pieceOf(ordinal);
    const { position, text, line, header } = records.describe(ordinal - first);
    const error = asRecordError(cause);
    const { type, message } = toFailure(error);
    const column = error instanceof RecordError && error.column !== undefined ? `, column "${error.column}"` : '';
    const placed = message.startsWith(position) ? message : `${position}${column}: ${message}`;
    return {
      step: this.step,
      ordinal,
      phase,
      position,
      line,
      header,
      record: text,
      error: { type, message: placed },
      stack: this.rejects.size < STACKS_KEPT ? stackOf(cause) : undefined,
      fatal: false,
    };
  }
}
