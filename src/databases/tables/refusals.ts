import type { WriteContext } from '../../jobs/writer.js';

const MAX_WAITING = 1000;

/** The context with other ways to judge or refuse a record. */
export function judging<Context extends WriteContext>(
  context: Context,
  overrides: Partial<Pick<WriteContext, 'isBadRecord' | 'refuse'>>,
): Context {
  return Object.assign(Object.create(context) as Context, overrides);
}

/**
 * Keeps refusals in the order of their records. One that cannot be encoded is known at once, while the database may yet
 * refuse an earlier one; the record that spends the skip budget must be the same at any chunk size.
 */
export class Refusals<Context extends WriteContext = WriteContext> {
  private readonly waiting: { ordinal: number; error: unknown }[] = [];

  constructor(private readonly context: Context) {}

  /** Whether the skip budget should have its say. */
  get areMany(): boolean {
    return this.waiting.length >= MAX_WAITING;
  }

  /** Holds a refusal back until all earlier records are settled. Throws an error that is not a record's fault. */
  defer(ordinal: number, error: unknown): void {
    if (!this.context.isBadRecord(error)) throw error;
    this.waiting.splice(this.waiting.findLastIndex((other) => other.ordinal <= ordinal) + 1, 0, { ordinal, error });
  }

  /** Reports the refusals held back for records before `ordinal`. */
  release(ordinal = Infinity): void {
    while (this.waiting[0] && this.waiting[0].ordinal < ordinal) {
      const next = this.waiting.shift()!;
      this.context.refuse(next.ordinal, next.error);
    }
  }

  /** The context for whatever sends the records to the database. `alsoSplit` names errors that a smaller batch may avoid. */
  ordered(alsoSplit: (error: unknown) => boolean = () => false): Context {
    const { context } = this;
    return judging(context, {
      isBadRecord: (error) => alsoSplit(error) || context.isBadRecord(error),
      refuse: (ordinal, error) => {
        if (!context.isBadRecord(error)) throw error;
        this.release(ordinal);
        context.refuse(ordinal, error);
      },
    });
  }
}
