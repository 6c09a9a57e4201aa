import { AS_TEXT, type Sql } from '../../connection/sql.js';
import type { TextCell } from '../cells.js';
import { operator } from '../key-sql.js';
import type { Field, Relation } from '../relation.js';
import { Parameters } from '../statement.js';
import type { Violation } from './violation.js';

/**
 * The columns of a unique index for which equal values are sure to be refused: no trigger can change or drop a row
 * first, the check is not deferred, and the index compares as the columns do.
 */
const CERTAIN_KEY = `
  select a.attname from pg_index i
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
  ) {}

  /** Undefined where only Postgres can tell. */
  static async of(sql: Sql, relation: Relation, violation: Violation): Promise<Screen | undefined> {
    const values = [relation.quoted, violation.index];
    const { rows } = await sql.query<[string | null]>({ text: CERTAIN_KEY, values, rowMode: 'array', types: AS_TEXT });
    const key = rows.flatMap(([name]) => relation.fields.find((field) => field.name === name) ?? []);
    return key.length > 0 && key.length === rows.length ? new Screen(sql, relation, key, violation) : undefined;
  }

  /**
   * The rows whose key is in the table or in an earlier row, in order. That holds only if all the others are stored.
   * It may miss some, such as a key that is left to its default or becomes equal by rounding.
   */
  async find(rows: readonly TextCell[][]): Promise<Duplicate[]> {
    const { key, relation, sql } = this;
    const parameters = new Parameters(relation.casing);
    const names = key.map((_, at) => `k${at}`);
    const arrays = key.map(({ index }) => parameters.texts(rows.map((cells) => cells[index])));
    const typed = key.map(({ type }, at) => `${names[at]}::${type}`);
    const same = key.map((field, at) => `stored.${field.quoted} ${operator(field, '=')} given.${names[at]}`);
    // The offset keeps Postgres to the index, whatever it believes of a table that is being filled.
    const text = `select n - 1, ${key.map(({ declared }, at) => `${names[at]}::${declared}`).join()} from (
        select ${typed.join()}, n, row_number() over (partition by ${typed.join()} order by n)
        from unnest(${arrays.join()}) with ordinality texts (${names.join()}, n) where (${names.join()}) is not null
      ) given (${names.join()}, n, nth)
      where nth > 1 or exists (select from only ${relation.quoted} stored where ${same.join(' and ')} offset 0)
      order by n`;
    const found = await sql.attempt(() =>
      sql.query<string[]>({ text, values: parameters.values, rowMode: 'array', types: AS_TEXT }),
    );
    return found.rows.map(([at, ...values]) => [Number(at), this.violation.errorFor(values)]);
  }
}
