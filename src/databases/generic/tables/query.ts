import { columnList } from '../../tables/clauses.js';
import type { Inspecting, Key } from '../../tables/contract.js';
import { casingOf } from '../../tables/declared.js';
import type { KeyedQuery, Query, QueryOptions } from '../../tables/query-contract.js';
import { rowsOf, type Sql, type Statement } from '../link.js';
import { statementOf, type Writing } from '../parameters.js';
import type { Dialect } from './dialect.js';
import { assertSortable, within } from './keyset.js';

export async function describeQuery(
  dialect: Dialect,
  { sql: source }: QueryOptions,
  { sql, step }: Inspecting<Sql>,
): Promise<Query> {
  const statement = (write: Writing): Statement => statementOf(dialect, write, casingOf(step));
  // It may end in a semicolon or a comment.
  const inner: Writing = (p) => `${p.embed(source).replace(/;\s*$/, '')}\n`;
  const columns = await dialect.describeQuery(sql, statement(inner));
  const named: Writing = (p) => `with towpath_query (${columns.map((_, at) => `c${at}`).join()}) as (${inner(p)})`;

  function by(places: readonly number[]): KeyedQuery {
    const key = places.map((at) => ({ ...columns[at]!, qualified: `c${at}` }));
    assertSortable(dialect, key, 'the query');
    const list = columnList(key);
    const hasNull = key.map(({ qualified }) => `count(${qualified}) = 0`).join(' or ');
    return {
      keyTypes: key.map(({ type }) => type),
      keyOf: (raw) => places.map((at) => raw[at]!),
      async survey(parts) {
        const share = `((total - 1 - (total - 1) % ${parts}) / ${parts} + 1)`;
        const rows = await rowsOf(
          sql,
          statement(
            (p) => `${named(p)} select unsound, n, ${list} from (
            select ${list}, row_number() over (order by ${list}) as n, count(*) over () as total, unsound
            from (select ${list}, count(*) > 1 or ${hasNull} as unsound from towpath_query group by ${list}) grouped
          ) numbered where unsound or n = total or n % ${share} = 0 order by unsound desc, n limit ${parts}`,
          ),
        );
        if (rows[0]?.[0] === '1') return { unsound: rows[0].slice(2), ends: [] };
        return { ends: rows.map(([, n, ...end]) => ({ key: end as Key, rows: Number(n) })) };
      },
      async run(range) {
        const inRange = within(dialect, key, range);
        const select = statement((p) => `${named(p)} select * from towpath_query where ${inRange(p)} order by ${list}`);
        const cursor = await sql.use((link) => link.cursor(select));
        return { next: (limit) => sql.use(() => cursor.next(limit)), close: () => sql.use(() => cursor.close()) };
      },
    };
  }

  return {
    names: columns.map(({ name }) => name),
    valuesOf: (raw) => columns.map(({ read }, at) => (raw[at] == null ? null : read(raw[at]))),
    by,
  };
}
