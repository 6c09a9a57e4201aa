import { TransactionRollbackError } from 'drizzle-orm';
import type { Config } from '../../jobs/config.js';
import type { StepContext } from '../../jobs/context.js';
import type { Calls, Party, Runner, Scope } from '../calls.js';
import type { Engine, Link, Send } from './link.js';

type Statement<L> = [text: string, work: (link: L) => Promise<unknown>];
export type LinkCalls<L> = Calls<Statement<L>, unknown>;
export type LinkRunner<L> = Runner<Statement<L>, unknown>;

interface Way<L> {
  calls: LinkCalls<L>;
  party: Party;
  /** Whether it leads into a transaction of towpath's. */
  isShared: boolean;
}

/** Drizzle with the user's options. Its own transactions would all have the same connection and savepoint names. */
export function userDatabase<L extends Link>(
  engine: Engine<L>,
  options: Config['drizzle'],
  { calls, party, isShared }: Way<L>,
): StepContext['db'] {
  function within(bound?: Scope): object {
    const send = ((text, work) => calls.query(party, bound, text, work)) as Send<L>;
    const transaction = async (work: (tx: object) => Promise<unknown>, config?: object): Promise<unknown> =>
      calls.transaction(party, bound, engine.modesFor(config, isShared || !!bound), (scope) => work(within(scope)));
    const rollback = (): never => {
      throw new TransactionRollbackError();
    };
    return Object.assign(engine.drizzle(send, options), { transaction }, bound && { rollback });
  }
  return within() as StepContext['db'];
}

/** What may stand before a bracket in a query that changes nothing. Any other function may. */
const HARMLESS = /^(select|from|where|and|or|not|in|on|as|by|join|exists|coalesce|count|sum|min|max|lower|upper)$/i;

export function onlyReads(text: string): boolean {
  if (!/^\s*select\b(?![^]*(\binto\b|:=|[`"]\s*\())/i.test(text)) return false;
  return [...text.matchAll(/(?<![\w$.])([\w$.\x80-\uffff]+)\s*\(/g)].every(([, name]) => HARMLESS.test(name!));
}

/** A COMMIT by the user's code would part the data from its checkpoint. */
export function controlRefused(verb: string): Error {
  return new Error(
    `${verb.toUpperCase()} cannot be run through ctx.db: towpath commits your work together with its checkpoint. ` +
      'Use ctx.db.transaction(), or a tasklet with { transaction: false }.',
  );
}
