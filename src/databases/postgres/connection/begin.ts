import type { SQL } from 'drizzle-orm';
import { CasingCache } from 'drizzle-orm/casing';
import pg from 'pg';
import type { BeginOptions, TextRow } from '../../transaction.js';
import { takeMark } from './marks.js';
import { fromStored, toStored } from './repertoire.js';
import { LIMIT_SILENCE, Transaction } from './transaction.js';

/** A message with several statements takes no parameters. */
function inlined(pool: pg.Pool, query: SQL): string {
  return query.toQuery({
    casing: new CasingCache(),
    escapeName: (name) => pg.escapeIdentifier(name),
    escapeParam: (index) => `$${index + 1}`,
    escapeString: (text) => pg.escapeLiteral(toStored(pool, text)),
    inlineParams: true,
  }).sql;
}

/** Does all that the options ask for in BEGIN's own round trip. */
export async function begin(pool: pg.Pool, options: BeginOptions): Promise<[Transaction, TextRow[]]> {
  const { mark, limitSilence, lockTimeout, readOnly, first, modes } = options;
  const prelude = [
    limitSilence && LIMIT_SILENCE,
    lockTimeout && `set local lock_timeout = '${lockTimeout}ms'`,
    readOnly && 'set transaction read only',
    mark !== undefined && takeMark(mark),
    first && inlined(pool, first),
  ];
  const [transaction, result] = await Transaction.begin(pool, prelude.filter(Boolean).join('; '), modes);
  return [transaction, first ? fromStored(pool, result!.rows as TextRow[]) : []];
}
