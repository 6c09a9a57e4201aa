// A database in LATIN1, say, refuses "€". towpath's own tables must take any record, name or message, so there such a
// character is stored as {U+20AC}, which is as valid in JSON as in text, and is read back as what it was.
import type { Pool, QueryConfig, QueryResult } from 'pg';
import { isPlainObject } from '../../../jobs/json.js';
import type { Sql } from './sql.js';

/** The characters beyond ASCII that a database can hold. */
export type Repertoire = ReadonlySet<string>;

/** Tries each byte, or in the EUC encodings each pair. A block returns nothing, hence the setting. */
const SURVEY = `do $survey$
  declare
    own name := current_setting('server_encoding');
    is_narrow boolean := pg_encoding_max_length(pg_char_to_encoding(own)) = 1;
    bytes bytea;
    held text := '';
  begin
    for code in 128 .. case when is_narrow then 255 else 65279 end loop
      continue when not is_narrow and (code < 36513 or code % 256 < 161);
      bytes := decode(to_hex(code), 'hex');
      begin
        if convert(convert(bytes, own, 'UTF8'), 'UTF8', own) = bytes then held := held || convert_from(bytes, own); end if;
      exception when data_exception then null;
      end;
    end loop;
    perform set_config('towpath.repertoire', held, true);
  end $survey$; select current_setting('towpath.repertoire') as held`;

const repertoires = new WeakMap<Pool, Repertoire>();

/** Finds out what the pool's database can hold, unless that is everything. */
export async function learnRepertoire(pool: Pool, sql: Pick<Sql, 'query'>): Promise<void> {
  const { rows } = await sql.query<{ own: string }>("select current_setting('server_encoding') as own");
  if (['UTF8', 'SQL_ASCII'].includes(rows[0]!.own)) return;
  const results = (await sql.query(SURVEY)) as unknown as QueryResult<{ held: string }>[];
  repertoires.set(pool, new Set(results.at(-1)!.rows[0]!.held));
}

function mapTexts(value: unknown, change: (text: string) => string): unknown {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [change(key), mapTexts(item, change)]));
}

/** Text as the store's tables in this pool's database hold it. */
function toStored(pool: Pool, text: string): string {
  const held = repertoires.get(pool);
  if (!held) return text;
  return text.replace(/[^\0-\x7f]|\{(?=U\+)/gu, (character) =>
    held.has(character) ? character : `{U+${character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}}`,
  );
}

/** The same for a statement's parameters. */
export function storedValues<Values>(pool: Pool, values: Values): Values {
  return repertoires.has(pool) ? (mapTexts(values, (text) => toStored(pool, text)) as Values) : values;
}

/** The reverse of `toStored`, for every text in a value. */
export function fromStored<T>(pool: Pool, value: T): T {
  if (!repertoires.has(pool)) return value;
  const restore = (_: string, code: string): string => String.fromCodePoint(parseInt(code, 16));
  return mapTexts(value, (text) => text.replace(/\{U\+((?:10|[\dA-F])?[\dA-F]{4})\}/g, restore)) as T;
}

/** Puts the parameters and rows of the store's statements through `toStored` and `fromStored`. */
export function storing(pool: Pool, sql: Pick<Sql, 'query'>): Pick<Sql, 'query'> {
  if (!repertoires.has(pool)) return sql;
  const query = async (config: string | QueryConfig, values?: unknown[]): Promise<QueryResult> => {
    const result = await sql.query(config, storedValues(pool, values));
    return Object.assign(result, { rows: fromStored(pool, result.rows) });
  };
  return { query: query as Sql['query'] };
}
