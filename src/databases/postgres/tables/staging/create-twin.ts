// An empty table that refuses the rows which another would.
import pg from 'pg';
import type { Sql } from '../../connection/sql.js';
import type { Relation } from '../relation.js';
import { quote } from '../statement.js';
import type { Ties } from './ties.js';

const literal = (text: string): string => pg.escapeLiteral(text);

/** The columns that are not computed, quoted. */
export function storedColumns({ facts }: Relation): string[] {
  return facts.columns.filter(({ isGenerated }) => !isGenerated).map(({ name }) => quote(name));
}

export async function createTwin(sql: Sql, relation: Relation, ties: Ties, twin: string): Promise<void> {
  const checks = ties.mendsRows ? '' : 'including constraints';
  await sql.query(
    `create table ${twin} (like ${relation.quoted} including defaults including generated including indexes ${checks})`,
  );
  // Indexes that refuse nothing only slow the load. And what a trigger may yet fill in is not required.
  const { rows } = await sql.query<{ text: string }>(
    `select 'drop index ' || indexrelid::regclass as text from pg_index
    where indrelid = $1::regclass and not indisunique and not indisexclusion
    union all select format('alter table %s alter %I drop not null', attrelid::regclass, attname) from pg_attribute
    where $2 and attrelid = $1::regclass and attnum > 0 and attnotnull
      and not exists (select from pg_constraint where conrelid = attrelid and contype = 'p' and attnum = any(conkey))`,
    [twin, ties.mendsRows],
  );
  // The table's own sequences, named as text: a dependency on them would keep anyone from dropping the table.
  const numbering = relation.facts.columns.flatMap(({ name, sequence }) =>
    sequence && ties.numbered.includes(name)
      ? `alter table ${twin} alter ${quote(name)} set default nextval(${literal(sequence)}::text)`
      : [],
  );
  const statements = [...rows.map(({ text }) => text), ...numbering, ...judging(relation, ties, twin)];
  if (statements.length > 0) await sql.query(statements.join(';'));
}

/** Foreign keys of its own would lock the tables that they lead to, and bind them for as long as it is there. */
function judging(relation: Relation, ties: Ties, twin: string): string[] {
  const checks = [
    ...ties.outgoing.map((key) => referenceCheck(relation, key)),
    ...(ties.needsTrial ? [trial(relation, ties)] : []),
  ];
  if (checks.length === 0) return [];
  const body = `#variable_conflict use_column
    declare towpath_key text; begin ${checks.join('\n')} return null; end`;
  return [
    `create or replace function ${twin}() returns trigger language plpgsql as ${literal(body)}`,
    ...['insert', 'update'].map(
      (event) => `create trigger on_${event} after ${event} on ${twin}
        referencing new table as towpath_rows for each statement execute function ${twin}()`,
    ),
  ];
}

function referenceCheck(relation: Relation, { name, table, columns, same }: Ties['outgoing'][number]): string {
  const own = columns.map((column) => `given.${column}`).join();
  const message = `insert or update on table ${quote(relation.name)} violates foreign key constraint ${quote(name)}`;
  const [before, after] = [
    `Key (${columns.join(', ')})=(`,
    `) is not present in table ${table.replace(/^only /, '')}.`,
  ];
  // Planned anew each time, since one plan cannot suit both one row and a whole chunk.
  const query = `select min(concat_ws(', ', ${own})) from towpath_rows given
    where num_nulls(${own}) = 0 and not exists (select from ${table} theirs where ${same})`;
  return `execute ${literal(query)} into towpath_key;
    if towpath_key is not null then
      raise foreign_key_violation using message = ${literal(message)}, detail = ${literal(before)} || towpath_key || ${literal(after)};
    end if;`;
}

/** Inserts the rows into the table itself, and takes that back. A clash with an old row is no fault. */
function trial(relation: Relation, { selfReferences }: Ties): string {
  const columns = storedColumns(relation).join();
  // Rows may refer to others that have yet to come.
  const forgiven = selfReferences ? ' or foreign_key_violation' : '';
  return `begin
      insert into ${quote(relation.schema)}.${quote(relation.name)} (${columns}) overriding system value
      select ${columns} from towpath_rows on conflict do nothing;
      raise sqlstate 'TP000';
    exception when sqlstate 'TP000'${forgiven} then null;
    end;`;
}
