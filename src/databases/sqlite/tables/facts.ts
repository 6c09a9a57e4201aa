import { rowsOf, type Sql, type Value } from '../../generic/link.js';
import { MADE_FOR } from '../../generic/tables/catalog.js';
import type { ColumnFacts, TableFacts, Tie } from '../../generic/tables/dialect.js';
import { tiesFrom } from '../../generic/tables/ties.js';
import type { TableName } from '../../tables/catalog.js';
import { withoutQuotes } from '../raw.js';
import { valuesOf } from './column-types.js';
import { remarksIn } from './definition.js';

export const MAIN = 'main';

/** The values are `:p0`, `:p1`… */
export async function ask(sql: Sql, text: string, ...values: Value[]): Promise<string[][]> {
  return (await rowsOf(sql, { text, values })).map((row) => row.map((cell) => withoutQuotes(cell ?? '')));
}

export async function factsOf(sql: Sql, schema: string | undefined, wanted: string): Promise<TableFacts | undefined> {
  const entries = await ask(
    sql,
    'select type, name, sql from sqlite_schema where tbl_name = :p0 collate nocase',
    wanted,
  );
  const [type, name, make = ''] = entries.find(([own]) => own === 'table' || own === 'view') ?? [];
  if (name === undefined || (schema ?? MAIN) !== MAIN) return undefined;
  const columns = await ask(
    sql,
    'select name, type, "notnull", dflt_value, pk, hidden from pragma_table_xinfo(:p0) where hidden <> 1 order by cid',
    name,
  );
  const parts = await ask(
    sql,
    `select list.name, origin, part.name, cid, upper(coll) from pragma_index_list(:p0) list, pragma_index_xinfo(list.name) part
    where "unique" and not partial and part.key order by origin = 'pk' desc, list.seq desc, seqno`,
    name,
  );

  const primary = columns.filter(([, , , , place]) => place !== '0').map(([column]) => column!);
  // Any other primary key has an index, and admits NULL.
  const numbered = primary.length === 1 && !parts.some(([, origin]) => origin === 'pk') ? primary[0] : undefined;
  const indexes = [...new Set(parts.map(([index]) => index))]
    .map((index) => parts.filter(([own]) => own === index))
    .filter((own) => own.every(([, , , place]) => Number(place) >= 0));
  const keys = indexes.map((own) => ({ columns: own.map(([, , column]) => column!), isPrimary: own[0]![1] === 'pk' }));
  const remarks = remarksIn(make);
  const columnOf = ([own = '', declared = '', notNull, fallback, , hidden]: string[]): ColumnFacts => ({
    name: own,
    declared,
    ...valuesOf(declared),
    notNull: notNull === '1' || own === numbered,
    hasDefault: own === numbered || !/^(null)?$/i.test(fallback!),
    isGenerated: hidden !== '0',
    isNumbered: own === numbered,
    collation: indexes.flat().find(([, , column]) => column === own)?.[4],
    header: remarks.get(own)?.startsWith(MADE_FOR) ? remarks.get(own)!.slice(MADE_FOR.length) : undefined,
  });
  // An index may compare otherwise than its columns do, and SQLite does not say how they do.
  const keyIsSound = !/\bcollate\b/i.test(make);
  return {
    schema: MAIN,
    name,
    isView: type === 'view',
    columns: columns.map(columnOf),
    keys: [...(numbered === undefined ? [] : [{ columns: [numbered], isPrimary: true }]), ...keys],
    keyIsSound,
    triggers: entries.filter(([own]) => own === 'trigger').map(([, , body]) => body!),
    make,
  };
}

export async function tiesOf(sql: Sql, { name }: TableName): Promise<Tie[]> {
  const rows = await ask(
    sql,
    `select child.name, parent.name, tie.id, tie."from",
      (select name from pragma_table_info(parent.name) where iif(tie."to" is null, pk = tie.seq + 1, name = tie."to" collate nocase))
    from sqlite_schema child, pragma_foreign_key_list(child.name) tie, sqlite_schema parent
    where child.type = 'table' and parent.type = 'table' and parent.name = tie."table" collate nocase and :p0 in (child.name, parent.name)
    order by tie.seq`,
    name,
  );
  return tiesFrom(
    rows.map(([from = '', to = '', number, column = '', referred = '']) => ({
      id: JSON.stringify([from, number]),
      from: { schema: MAIN, name: from },
      to: { schema: MAIN, name: to },
      column,
      referred,
    })),
  );
}
