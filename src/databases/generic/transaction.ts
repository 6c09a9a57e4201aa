import { SpoiltTransactionError, transactionEnded } from '../errors.js';
import { Sequence } from '../sequence.js';
import type { BeginOptions, Ending, TextRow, Transaction } from '../transaction.js';
import { change, type Engine, type Link, type Use } from './link.js';
import { statementOf } from './parameters.js';

/** A connection that several may ask for things at once. */
export class Turns<L extends Link> {
  private readonly sequence = new Sequence();
  private pending = 0;

  constructor(readonly link: L) {}

  get isIdle(): boolean {
    return this.pending === 0 && !this.link.lost;
  }

  readonly use: Use<L> = (work) => {
    this.pending++;
    return this.sequence.run(() => work(this.link).finally(() => this.pending--));
  };
}

/** Takes a savepoint. A repeated name could replace an earlier one. */
export async function savepointOn(use: Use, name: string): Promise<Ending> {
  await change({ use }, `savepoint ${name}`);
  return (keep) =>
    use(async (link) => {
      if (!keep) await link.run({ text: `rollback to savepoint ${name}` });
      await link.run({ text: `release savepoint ${name}` });
    });
}

export class LinkTransaction<L extends Link> implements Transaction {
  private readonly turns: Turns<L>;
  private isEnding = false;
  private savepoints = 0;

  private constructor(private readonly link: L) {
    this.turns = new Turns(link);
  }

  static async begin<L extends Link>(
    engine: Engine<L>,
    options: BeginOptions,
  ): Promise<[LinkTransaction<L>, TextRow[]]> {
    for (let isFirst = true; ; isFirst = false) {
      const link = await engine.take();
      try {
        await link.begin(options);
        const { first } = options;
        const { names = [], rows = [] } = first
          ? await link.query(statementOf(engine.speech, (p) => p.embed(first)))
          : {};
        const named = rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at] ?? null])));
        return [new LinkTransaction(link), named];
      } catch (error) {
        link.release(true);
        // A connection may have died while it lay in the pool.
        if (!isFirst || !link.lost) throw error;
      }
    }
  }

  get isIdle(): boolean {
    return this.turns.isIdle;
  }

  readonly use: Use<L> = (work) => (this.isEnding ? Promise.reject(this.ended()) : this.whileUsable(work));

  assertWritable(): void {
    this.link.assertWritable();
  }

  lock(keys: bigint[]): Promise<void> {
    return this.use((link) => link.lock(keys));
  }

  limitSilence(): Promise<void> {
    return this.use((link) => link.limitSilence());
  }

  savepoint(): Promise<Ending> {
    return savepointOn(this.use, `towpath_${++this.savepoints}`);
  }

  checkDeferred(): Promise<void> {
    return this.use((link) => link.checkDeferred());
  }

  async commit(): Promise<void> {
    if (this.isEnding) throw this.ended();
    this.isEnding = true;
    await this.whileUsable((link) => link.end(true));
    this.link.release(false);
  }

  async rollback(): Promise<void> {
    this.isEnding = true;
    const ended =
      this.isIdle &&
      (await this.turns
        .use((link) => link.end(false))
        .then(
          () => true,
          () => false,
        ));
    this.link.release(!ended);
  }

  blame(error: unknown): unknown {
    return this.link.lost ?? error;
  }

  private whileUsable<T>(work: (link: L) => Promise<T>): Promise<T> {
    return this.turns.use(async (link) => {
      if (link.lost) throw link.lost;
      // What followed would commit by itself.
      if (link.undoneBy) throw new SpoiltTransactionError(link.undoneBy);
      return work(link);
    });
  }

  private ended(): Error {
    return this.link.lost ?? transactionEnded();
  }
}
