import { columnList } from '../../tables/clauses.js';
import type { Inspecting, Key, RawRow } from '../../tables/contract.js';
import { casingOf } from '../../tables/declared.js';
import type { KeyedQuery, Query, QueryOptions } from '../../tables/query-contract.js';
import { settingsTestedForNull } from '../connection/setting-names.js';
import { AS_TEXT, type Sql } from '../connection/sql.js';
import { factsOf, OPERATORS } from './catalog-query.js';
import { compare, type KeyColumn, portable } from './key-sql.js';
import { assertAllVisible } from './scan.js';
import { type Answer, answerOf, parserOf } from './select-list.js';
import { Parameters, quote } from './statement.js';
import { isUtc, respellInUtc } from './utc.js';

const TYPES = `select format_type(base.oid, -1), ${OPERATORS}, current_setting('timezone')
  from unnest($1::oid[]) with ordinality base (oid, place) order by place`;

type Write = (p: Parameters) => string;

export async function describeQuery({ sql: source, view }: QueryOptions, context: Inspecting<Sql>): Promise<Query> {
  const { sql } = context;
  function ask(write: Write): Promise<Answer> {
    const parameters = new Parameters(casingOf(context.step));
    const text = write(parameters);
    return sql.query<RawRow>({ text, values: parameters.values, rowMode: 'array', types: AS_TEXT }).then(answerOf);
  }
  // It may end in a semicolon or a comment.
  const inner: Write = (p) => `(${p.embed(source).replace(/;\s*$/, '')}\n) towpath_query`;
  const { fields } = await ask((p) => `select * from ${inner(p)} limit 0`);
  const ids = fields.map(({ dataTypeID }) => dataTypeID);
  const { rows: types } = await sql.query<[string, string, string]>({ text: TYPES, values: [ids], rowMode: 'array' });
  const hasStrayZone = types.some(([, , zone]) => !isUtc(zone)) && !sql.isChosen?.('timezone');
  const parsers = ids.map(parserOf);
  const from: Write = (p) => `from ${inner(p)} (${fields.map((_, at) => `c${at}`).join()})`;
  const viewName = view && [view.schema ?? [], view.name].flat().map(quote).join('.');
  const testedForNull = settingsTestedForNull((viewName ? await factsOf(sql, viewName) : undefined)?.filters ?? []);
  const assertVisible = (): Promise<void> => assertAllVisible(sql, { quoted: viewName ?? '', testedForNull });

  function by(places: readonly number[]): KeyedQuery {
    const key = places.map((at): KeyColumn => ({ qualified: `c${at}`, type: types[at]![0], operators: types[at]![1] }));
    const [list, texts] = [columnList(key), key.map((column, at) => `${portable(column)} as k${at}`).join()];
    return {
      keyTypes: key.map(({ type }) => type),
      keyOf: (raw) => raw.slice(fields.length) as Key,
      async survey(parts) {
        await assertVisible();
        const { rows } = await ask(
          (p) => `select unsound, n, ${texts} from (
            select ${list}, row_number() over (order by ${list}) as n, count(*) over () as total,
              count(*) > 1 or num_nulls(${list}) > 0 as unsound
            ${from(p)} group by ${list}
          ) numbered where unsound or n = total or n % ((total - 1) / ${parts} + 1) = 0 order by unsound desc, n limit ${parts}`,
        );
        if (rows[0]?.[0] === 't') return { unsound: rows[0].slice(2), ends: [] };
        return { ends: rows.map(([, n, ...end]) => ({ key: end as Key, rows: Number(n) })) };
      },
      async run({ after, until }) {
        await assertVisible();
        await ask((p) => {
          const source = from(p);
          const bounds = [until ? compare(p, key, '<=', until) : 'false', after ? compare(p, key, '>', after) : 'true'];
          return `declare towpath_query no scroll cursor for
            select *, ${texts} ${source} where ${bounds.join(' and ')} order by ${list}`;
        });
        return {
          async next(limit) {
            const { rows } = await ask(() => `fetch ${limit} from towpath_query`);
            if (hasStrayZone) respellInUtc(rows, fields);
            return rows;
          },
          close: async () => void (await sql.query('close towpath_query')),
        };
      },
    };
  }

  return {
    names: fields.map(({ name }) => name),
    valuesOf: (raw) => parsers.map((parse, at) => (raw[at] === null || !parse ? raw[at] : parse(raw[at]!))),
    by,
  };
}
