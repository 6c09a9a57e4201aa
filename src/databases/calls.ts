// One connection serves all the code of a step. This decides whose each statement is, and when it may run.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ConfigurationError } from '../jobs/errors.js';
import type { Ending } from './transaction.js';

/** A tasklet, and a callback that only decides, count as the processor. */
export type Party = 'reader' | 'processor' | 'writer';

/** What runs the user's statements, in the order given. It checks the scope last thing before it sends one. */
export interface Runner<Statement extends unknown[], Result> {
  query(scope: Scope, ...statement: Statement): Promise<Result>;
  /** `modes` is what would follow BEGIN; `depth` is how many are open around this one. */
  begin(scope: Scope, modes: string, depth: number): Promise<Ending<Result>>;
  /** Whether a statement is sure to change nothing. */
  onlyReads?(...statement: Statement): boolean;
  /** Awaited before `query` or `begin`. */
  beforeStatement?: ((party: Party) => Promise<void> | undefined) | undefined;
}

/** What the engine needs of `Calls`, to run a user's function. */
export type CallScopes = Pick<Calls<never, unknown>, 'open' | 'within' | 'returned' | 'failed' | 'call' | 'inScope'>;

/** One call of a user's function, or one `db.transaction()`. */
export class Scope {
  state: 'open' | 'returned' | 'failed' = 'open';
  /** A transaction that a BEGIN statement opened here, and that later statements are part of. */
  begun: { scope: Scope; end: Ending } | undefined;
  mayHaveWritten = false;
  underWay: Set<Promise<unknown>> | undefined;

  constructor(
    readonly calls: object,
    readonly party: Party,
    readonly parent?: Scope,
  ) {}

  /** This, and those around it. */
  get lineage(): Scope[] {
    return [this, ...(this.parent?.lineage ?? [])];
  }

  /** Throws if nothing more may be run for it. */
  check(): void {
    if (this.lineage.every(({ state }) => state !== 'failed')) return;
    throw new Error('ctx.db was used by a call or transaction that has already failed. The statement was not run.');
  }
}

/** Follows a call through its promises and timers, whichever `db` object they hold. */
const ambient = new AsyncLocalStorage<Scope>();

/**
 * Savepoints nest but cannot overlap, so a `db.transaction()` has the connection to itself until it ends, and others
 * wait their turn. Nothing more is run for a scope that has failed.
 */
export class Calls<Statement extends unknown[], Result> {
  /** The open transactions, outermost first. */
  private readonly holders: Scope[] = [];
  private readonly waiting: (() => void)[] = [];
  private latest: Scope | undefined;
  private running = 0;
  private lastRunAt = 0;
  private readonly roots = {
    reader: new Scope(this, 'reader'),
    processor: new Scope(this, 'processor'),
    writer: new Scope(this, 'writer'),
  };

  /** `patience` is how many milliseconds a transaction may do nothing while others wait for it. */
  constructor(
    private readonly runner: Runner<Statement, Result>,
    private readonly patience: number,
  ) {}

  open(party: Party): Scope {
    return (this.latest = new Scope(this, party));
  }

  within<Args extends unknown[], T>(scope: Scope, work: (...args: Args) => T, ...args: Args): T {
    const result = ambient.run(scope, work, ...args);
    const isLazy = !(result instanceof Promise) && typeof (result as PromiseLike<unknown> | null)?.then === 'function';
    // Drizzle's queries start only when they are awaited.
    return isLazy ? (ambient.run(scope, async () => await result) as T) : result;
  }

  /** The function has returned. Gives a promise only if there is something that it did not wait for. */
  returned(scope: Scope): Promise<void> | undefined {
    if (scope.underWay?.size) return Promise.allSettled(scope.underWay).then(() => this.returned(scope));
    this.close(scope, 'returned');
    return undefined;
  }

  /** The function has thrown. The caller undoes what it wrote. */
  failed(scope: Scope): void {
    this.close(scope, 'failed');
  }

  /** Runs a function as a call of its own. */
  async call<T>(party: Party, work: () => T | PromiseLike<T>): Promise<T> {
    return this.inScope(this.open(party), work);
  }

  /** `bound` is the transaction whose `tx` was used, if one was. */
  query(party: Party, bound: Scope | undefined, ...statement: Statement): Promise<Result> {
    const scope = this.scopeOf(party, bound);
    if (!scope.mayHaveWritten && !this.runner.onlyReads?.(...statement))
      for (const each of scope.lineage) each.mayHaveWritten = true;
    return this.tracked(
      scope,
      this.inTurn(scope, () => this.runner.query(scope, ...statement)),
    );
  }

  transaction<T>(
    party: Party,
    bound: Scope | undefined,
    modes: string,
    work: (scope: Scope) => Promise<T>,
  ): Promise<T> {
    const parent = this.scopeOf(party, bound);
    const run = async (): Promise<T> => {
      const { scope, end } = await this.hold(parent, modes);
      // Its own scope, so that the turn is kept until the end has been sent.
      const body = new Scope(this, scope.party, scope);
      const result = await this.inScope(body, () => work(body)).catch(async (error: unknown) => {
        await this.release(scope, end, false).catch(() => undefined);
        throw error;
      });
      await this.release(scope, end, true);
      return result;
    };
    return this.tracked(parent, run());
  }

  /** For a BEGIN statement. */
  async begin(party: Party, bound: Scope | undefined, modes: string): Promise<void> {
    const parent = this.scopeOf(party, bound);
    parent.begun = await this.tracked(parent, this.hold(parent, modes));
  }

  /** For a COMMIT or ROLLBACK statement. Gives nothing if no BEGIN statement came before it. */
  end(party: Party, bound: Scope | undefined, keep: boolean): Promise<Result> | undefined {
    const { parent } = this.scopeOf(party, bound);
    if (!parent?.begun) return undefined;
    const { scope, end } = parent.begun;
    parent.begun = undefined;
    return this.tracked(parent, this.release(scope, end as Ending<Result>, keep));
  }

  /** Runs a function as the call that `open` gave. */
  async inScope<T>(scope: Scope, work: () => T | PromiseLike<T>): Promise<T> {
    let result: T;
    try {
      result = await this.within(scope, work);
    } catch (error) {
      this.failed(scope);
      throw error;
    }
    await this.returned(scope);
    return result;
  }

  private async hold(parent: Scope, modes: string): Promise<{ scope: Scope; end: Ending<Result> }> {
    const scope = new Scope(this, parent.party, parent);
    try {
      const begin = (): Promise<Ending<Result>> => this.runner.begin(scope, modes, this.holders.push(scope) - 1);
      return { scope, end: await this.inTurn(parent, begin) };
    } catch (error) {
      this.failed(scope);
      throw error;
    }
  }

  private async release(scope: Scope, end: Ending<Result>, keep: boolean): Promise<Result> {
    try {
      return await this.inTurn(scope, () => end(keep));
    } finally {
      this.close(scope, keep ? 'returned' : 'failed');
    }
  }

  private scopeOf(party: Party, bound: Scope | undefined): Scope {
    const found = ambient.getStore();
    const isKnown = found?.calls === this && (!bound || found.lineage.includes(bound));
    const lineage = (isKnown ? found : bound)?.lineage ?? [];
    // What a call left behind when it returned is the business of whatever runs now.
    let scope =
      lineage.find(({ state }) => state === 'failed') ??
      lineage.find(({ state }) => state === 'open') ??
      (this.latest?.state === 'open' && this.latest.party === party ? this.latest : this.roots[party]);
    while (scope.begun) scope = scope.begun.scope;
    return scope;
  }

  private tracked<T>(scope: Scope, work: Promise<T>): Promise<T> {
    const underWay = (scope.underWay ??= new Set());
    const forget = (): void => void underWay.delete(work);
    underWay.add(work);
    work.then(forget, forget);
    return work;
  }

  private async inTurn<T>(scope: Scope, send: () => Promise<T>): Promise<T> {
    scope.check();
    await this.runner.beforeStatement?.(scope.party);
    const isHeld = (): boolean => this.holders.length > 0 && !scope.lineage.includes(this.holders.at(-1)!);
    for (scope.check(); isHeld(); scope.check()) await this.nextTurn();
    this.running++;
    try {
      return await send();
    } finally {
      this.running--;
      this.lastRunAt = performance.now();
    }
  }

  /** The holder may be waiting for the very statement that waits for it. */
  private nextTurn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setInterval(() => {
        if (this.running > 0 || performance.now() - this.lastRunAt < this.patience) return;
        clearInterval(timer);
        reject(stuck(this.patience));
      }, this.patience / 4).unref();
      this.waiting.push(() => resolve(clearInterval(timer)));
    });
  }

  private close(scope: Scope, state: Scope['state']): void {
    if (scope.state === 'open') scope.state = state;
    if (this.holders.length === 0) return;
    const first = this.holders.findIndex(({ lineage }) => lineage.includes(scope));
    if (first >= 0) this.holders.length = first;
    scope.begun = undefined;
    for (const wake of this.waiting.splice(0)) wake();
  }
}

function stuck(patience: number): ConfigurationError {
  return new ConfigurationError(
    `A ctx.db.transaction() has run no statement for ${patience / 1000} s while other work waited for the connection, ` +
      'which they share. Do not wait inside it for a query or transaction that was begun outside it.',
  );
}
