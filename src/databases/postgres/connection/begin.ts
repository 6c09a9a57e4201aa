import type { SQL } from 'drizzle-orm';
import { PgDialect } from 'drizzle-orm/pg-core';
import type pg from 'pg';
import type { BeginOptions, Begun, TextRow } from '../../transaction.js';
import { takeMark } from './marks.js';
import { frequent, type Statement } from './pipeline.js';
import { fromStored, storedValues } from './repertoire.js';
import { AS_TEXT } from './sql.js';
import { LIMIT_SILENCE, type Opened, Transaction } from './transaction.js';

/** Every chunk of a slice begins with the same query. */
const written = new WeakMap<SQL, Statement>();

function statementOf(pool: pg.Pool, query: SQL): Statement {
  if (!written.has(query)) {
    const { sql, params } = new PgDialect().sqlToQuery(query);
    written.set(query, { ...frequent(sql), values: storedValues(pool, params), types: AS_TEXT });
  }
  return written.get(query)!;
}

/** All that the options ask for, to be sent in BEGIN's own round trip. */
export function preludeOf(pool: pg.Pool, options: BeginOptions): Statement[] {
  const { mark, limitSilence, lockTimeout, readOnly, first } = options;
  const texts = [
    limitSilence && LIMIT_SILENCE,
    lockTimeout && `set local lock_timeout = '${lockTimeout}ms'`,
    readOnly && 'set transaction read only',
    mark !== undefined && takeMark(mark),
  ];
  return [...texts.flatMap((text) => (text ? { text } : [])), ...(first ? [statementOf(pool, first)] : [])];
}

export function begunWith({ first }: BeginOptions, [transaction, last]: Opened): Begun {
  return [transaction, first ? fromStored(transaction.pool, last.rows as TextRow[]) : []];
}

export async function begin(pool: pg.Pool, options: BeginOptions): Promise<Begun> {
  return begunWith(options, await Transaction.begin(pool, preludeOf(pool, options), options.modes));
}
