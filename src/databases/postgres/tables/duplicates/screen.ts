import { AS_TEXT, type Sql } from '../../connection/sql.js';
import type { TextCell } from '../cells.js';
import { operator } from '../key-sql.js';
import type { Field, Relation } from '../relation.js';
import { Parameters, type Statement } from '../statement.js';
import type { Violation } from './violation.js';

/**
 * The columns of a unique index for which equal values are sure to be refused: no trigger can change or drop a row
 * first, the check is not deferred, and the index compares as the columns do.
 */
const CERTAIN_KEY = `
  select a.attname, i.indoption[part] = 0 from pg_index i
  join pg_class c on c.oid = i.indrelid and c.relkind = 'r'
  join pg_class own on own.oid = i.indexrelid and own.relname = $2
  cross join generate_series(0, i.indnkeyatts - 1) part
  left join pg_attribute a on (a.attrelid, a.attnum, a.attcollation) = (c.oid, i.indkey[part], i.indcollation[part])
    and (select opcdefault from pg_opclass where oid = i.indclass[part])
    and has_column_privilege(c.oid, a.attnum, 'select')
  where c.oid = to_regclass($1) and i.indisunique and i.indimmediate and i.indisvalid and i.indpred is null
    and not exists (select from pg_trigger where tgrelid = c.oid and not tgisinternal)
  order by part`;

/** A row that Postgres would refuse, by its place in its piece, and the error that it would give. */
export type Duplicate = [at: number, error: Error];

/** Finds in one query the rows of a piece that one unique index would refuse. */
export class Screen {
  private constructor(
    private readonly sql: Sql,
    private readonly relation: Relation,
    private readonly key: Field[],
    private readonly violation: Violation,
    /** Whether the index gives the highest value of its first column at once. */
    private readonly isAscending: boolean,
  ) {}

  /** Undefined where only Postgres can tell. */
  static async of(sql: Sql, relation: Relation, violation: Violation): Promise<Screen | undefined> {
    const values = [relation.quoted, violation.index];
    const { rows } = await sql.query<[string | null, string]>({
      text: CERTAIN_KEY,
      values,
      rowMode: 'array',
      types: AS_TEXT,
    });
    const key = rows.flatMap(([name]) => relation.fields.find((field) => field.name === name) ?? []);
    const isWhole = key.length > 0 && key.length === rows.length;
    return isWhole ? new Screen(sql, relation, key, violation, rows[0]![1] === 't') : undefined;
  }

  /** The query for `find`, which can be made while Postgres is still busy. */
  question(rows: readonly TextCell[][]): Statement {
    const { key, relation } = this;
    const parameters = new Parameters(relation.casing);
    const names = key.map((_, at) => `k${at}`);
    const arrays = key.map(({ index }) => parameters.texts(rows.map((cells) => cells[index])));
    const typed = key.map(({ type }, at) => `given.${names[at]}::${type}`);
    const same = key.map((field, at) => `stored.${field.quoted} ${operator(field, '=')} ${typed[at]}`);
    const [first, table] = [key[0]!, `only ${relation.quoted} stored`];
    // A file in the order of its keys has few that need a search.
    const highest = `select stored.${first.quoted} from ${table} where stored.${first.quoted} is not null order by 1 desc limit 1`;
    const isLow = this.isAscending ? `${typed[0]} ${operator(first, '<=')} (${highest})` : 'true';
    // The offset keeps Postgres to the index, whatever it believes of a table that is being filled.
    const text = `select n - 1, ${key.map(({ declared }, at) => `${typed[at]}::${declared}`).join()}
      from unnest(${arrays.join()}) with ordinality given (${names.join()}, n)
      where n - 1 = any(${parameters.add(repeatsIn(rows, key))}::bigint[])
        or ${isLow} and exists (select from ${table} where ${same.join(' and ')} offset 0)
      order by n`;
    return { text, values: parameters.values };
  }

  /**
   * The rows whose key is in the table or in an earlier row, in order. That holds only if all the others are stored.
   * It may miss some, such as a key that is left to its default, or that an earlier row spells otherwise.
   */
  async find(question: Statement): Promise<Duplicate[]> {
    const { sql } = this;
    const found = await sql.attempt(() => sql.query<string[]>({ ...question, rowMode: 'array', types: AS_TEXT }));
    return found.rows.map(([at, ...values]) => [Number(at), this.violation.errorFor(values)]);
  }
}

/** The places of the rows whose key has the same text as that of an earlier one. A NULL equals nothing. */
function repeatsIn(rows: readonly TextCell[][], key: readonly Field[]): number[] {
  const seen = new Set<string>();
  const repeats: number[] = [];
  for (const [at, cells] of rows.entries()) {
    if (key.some(({ index }) => cells[index] == null)) continue;
    // No cell holds a NUL.
    const text = key.length === 1 ? cells[key[0]!.index]! : key.map(({ index }) => cells[index]).join('\0');
    if (seen.size === seen.add(text).size) repeats.push(at);
  }
  return repeats;
}
