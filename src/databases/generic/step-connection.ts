import type { StepContext } from '../../jobs/context.js';
import { Calls, type Party, type Scope } from '../calls.js';
import { usedOutside } from '../errors.js';
import type { StepConnection, StepOptions } from '../step-connection.js';
import { type Ending, type Transaction, underSavepoint } from '../transaction.js';
import type { Engine, Guard, Link, Sql, Use } from './link.js';
import { type LinkTransaction, savepointOn } from './transaction.js';
import { type LinkCalls, type LinkRunner, onlyReads, userDatabase } from './user-db.js';

/** All parties have the step's settings, and none may change them. */
export class SharedLink<L extends Link> implements StepConnection, LinkRunner<L> {
  readonly calls: LinkCalls<L>;
  readonly onlyReads = onlyReads;
  beforeStatement: StepConnection['beforeStatement'];
  private readonly guard: Guard<L>;
  private transaction: LinkTransaction<L> | undefined;
  private hasSettings = false;
  private savepoints = 0;

  constructor(
    private readonly engine: Engine<L>,
    private readonly options: StepOptions,
  ) {
    this.calls = new Calls(this, options.patience);
    this.guard = engine.guard(options.settings);
  }

  enter(transaction: Transaction): void {
    this.transaction = transaction as LinkTransaction<L>;
    this.hasSettings = false;
  }

  async leave(): Promise<void> {
    await this.current().use(async (link) => void (this.hasSettings && (await this.guard.clear?.(link))));
    this.cut();
  }

  cut(): void {
    this.transaction = undefined;
  }

  db(party: Party): StepContext['db'] {
    return userDatabase(this.engine, this.options.drizzle, { calls: this.calls, party, isShared: true });
  }

  sql(party: Party): Sql<L> {
    return {
      dialect: this.engine.dialect,
      use: async (work) => {
        const before = this.beforeStatement?.(party);
        if (before) await before;
        return this.use(work);
      },
      attempt: async (work) => {
        await this.beforeStatement?.(party);
        return underSavepoint(await this.savepoint(), () => this.calls.call(party, work));
      },
    };
  }

  query(scope: Scope, text: string, work: (link: L) => Promise<unknown>): Promise<unknown> {
    return this.use((link) => this.guard.vet(link, text, () => (scope.check(), work(link))));
  }

  async begin(scope: Scope): Promise<Ending> {
    const checked: Use<L> = (work) => this.use((link) => (scope.check(), work(link)));
    return savepointOn(checked, `towpath_call_${++this.savepoints}`);
  }

  savepoint(): Promise<Ending> {
    return savepointOn(this.use, `towpath_step_${++this.savepoints}`);
  }

  checkDeferred(): Promise<void> {
    return this.use((link) => link.checkDeferred());
  }

  assertUsable(): Promise<void> {
    return this.use(() => Promise.resolve());
  }

  adopt(): Promise<void> {
    return Promise.resolve();
  }

  hasOwnSettings(): Promise<boolean> {
    return Promise.resolve(false);
  }

  private readonly use: Use<L> = async (work) => {
    const transaction = this.current();
    return transaction.use(async (link) => {
      if (this.transaction !== transaction) throw usedOutside();
      if (!this.hasSettings) await this.guard.apply?.(link);
      this.hasSettings = true;
      return work(link);
    });
  };

  private current(): LinkTransaction<L> {
    if (this.transaction) return this.transaction;
    throw usedOutside();
  }
}
