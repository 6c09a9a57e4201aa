import type { SQL } from 'drizzle-orm';
import type { CustomTypesConfig, FieldDef } from 'pg';
import { DataSourceError } from '../../../jobs/errors.js';
import type { Sql } from '../connection/sql.js';
import type { Relation } from './catalog.js';
import { columnList, compare, keyIn, portable, type Key } from './keys.js';
import { allOf, orderClause, type Condition, type Sort } from './keyset.js';
import { isCheapToMeasure, selectIfSmall, selectWithinBytes } from './page-size.js';
import { Parameters } from './statement.js';
import { respellInUtc } from './utc.js';

/** A row as Postgres sent it. */
export type RawRow = (string | null)[];

export interface RawRows {
  rows: RawRow[];
  fields: FieldDef[];
}

/** Keys above `after` (if any), up to and including `until`. With no `until` it is empty. */
export type KeyRange = { after: Key | null; until: Key | null };

const AS_TEXT = { getTypeParser: () => (text: string) => text } as CustomTypesConfig;
/** Counting is worth it up to this cost in the planner's units, which is some tens of milliseconds. */
const CHEAP = 5000;

/** The queries that `tableReader` makes on the rows that match its `where`. */
export class Scan {
  private expectsSmallRows: boolean;

  constructor(
    private readonly sql: Sql,
    readonly relation: Relation,
    private readonly where: SQL | undefined,
  ) {
    this.expectsSmallRows = isCheapToMeasure(relation.fields);
  }

  /** The greatest key in the table, whether its row matches or not, since the index finds that at once. */
  async lastKey(): Promise<Key | null> {
    const { key, quoted } = this.relation;
    const order = orderClause(key.map((field) => ({ field, descending: true })));
    const { rows } = await this.query(
      () =>
        `select ${key.map(portable).join()} from ${quoted} where (${columnList(key)}) is not null order by ${order} limit 1`,
    );
    return (rows[0] as Key | undefined) ?? null;
  }

  /** The value that comes last in this order, NULL aside. */
  async lastValue({ field, descending }: Sort, condition: Condition): Promise<string | null> {
    const order = orderClause([{ field, descending: !descending }]);
    const from = this.from(condition, () => `${field.qualified} is not null`);
    const { rows } = await this.query((p) => `select ${portable(field)} ${from(p)} order by ${order} limit 1`);
    return rows[0]?.[0] ?? null;
  }

  within({ after, until }: KeyRange): Condition {
    const { key } = this.relation;
    if (!until) return () => 'false';
    const upper: Condition = (p) => compare(p, key, '<=', until);
    return after ? allOf([(p) => compare(p, key, '>', after), upper]) : upper;
  }

  having(keys: readonly Key[]): Condition {
    return (p) => keyIn(p, this.relation.key, keys);
  }

  /** The first `limit` rows, or fewer where they hold more than a megabyte; never none for that reason. */
  async page(columns: string[], condition: Condition, order: Sort[], limit: number): Promise<RawRows> {
    const { fields } = this.relation;
    const rest: Condition = (p) => `${this.from(condition)(p)} order by ${orderClause(order)} limit ${limit}`;
    if (this.expectsSmallRows) {
      const page = await this.query((p) => selectIfSmall(fields, columns, rest(p)));
      if (page.rows.every((raw) => raw.pop() === 't')) return page;
      this.expectsSmallRows = false;
    }
    return this.query((p) => selectWithinBytes(fields, columns, rest(p)));
  }

  /** Locks are taken in key order, so that two batches cannot deadlock each other. */
  select(columns: string[], conditions: Condition[], lock = false): Promise<RawRows> {
    const ending = lock ? `order by ${columnList(this.relation.key)} for update` : '';
    return this.query((p) => `select ${columns.join()} ${this.from(...conditions)(p)} ${ending}`);
  }

  /** Those of these keys whose rows match now, and meet `conditions` too. */
  async stillMatching(keys: readonly Key[], ...conditions: Condition[]): Promise<Key[]> {
    if (keys.length === 0) return [];
    return (await this.select(this.relation.key.map(portable), [this.having(keys), ...conditions])).rows as Key[];
  }

  /** A key that is NULL or that two rows share. Paging by it would pass over rows. */
  async unsoundKey(): Promise<RawRow | undefined> {
    const { key } = this.relation;
    const list = columnList(key);
    const ending = `group by ${list} having count(*) > 1 or num_nulls(${list}) > 0 limit 1`;
    return (await this.query((p) => `select ${list} ${this.from()(p)} ${ending}`)).rows[0];
  }

  /** Throws if rows may be hidden only because a setting has been used on this connection before. */
  async assertAllVisible(): Promise<void> {
    const { testedForNull, quoted } = this.relation;
    if (testedForNull.length === 0) return;
    const { rows } = await this.query(
      (p) => `select name from unnest(${p.texts(testedForNull)}) name where current_setting(name, true) = ''`,
    );
    const name = rows[0]?.[0];
    if (name === undefined) return;
    throw new DataSourceError(
      `Which rows of ${quoted} can be seen depends on whether "${name}" is null. It has been set on this connection, ` +
        'through ctx.db or by another user of the pool, and Postgres can only make it empty again, so rows would be missed. ' +
        `Write nullif(current_setting('${name}', true), '') in the policy or view, or give it a value with .settings().`,
    );
  }

  async count(condition: Condition): Promise<number> {
    return Number((await this.select(['count(*)'], [condition])).rows[0]![0]);
  }

  /** Exact where that is cheap, and otherwise the planner's guess. */
  async estimate(condition: Condition): Promise<number> {
    const { rows } = await this.query((p) => `explain (format json) select ${this.from(condition)(p)}`);
    const [{ Plan: plan }] = JSON.parse(rows[0]![0]!) as [{ Plan: { 'Total Cost': number; 'Plan Rows': number } }];
    return plan['Total Cost'] <= CHEAP ? this.count(condition) : plan['Plan Rows'];
  }

  /** Every `step`th key, in order. */
  async everyNthKey(condition: Condition, step: number): Promise<Key[]> {
    const { key } = this.relation;
    const names = key.map((_, at) => `k${at}`);
    const texts = key.map((field, at) => portable({ ...field, qualified: names[at]! }));
    const { rows } = await this.query(
      (p) => `select ${texts.join()} from (
        select ${columnList(key)}, row_number() over (order by ${columnList(key)}) ${this.from(condition)(p)}
      ) numbered (${names.join()}, n) where n % ${step} = 0 order by n`,
    );
    return rows as Key[];
  }

  private from(...conditions: Condition[]): Condition {
    const { where } = this;
    const all = allOf(where ? [(p) => p.embed(where), ...conditions] : conditions);
    return (p) => `from ${this.relation.quoted} where ${all(p)}`;
  }

  private async query(write: (parameters: Parameters) => string): Promise<RawRows> {
    const parameters = new Parameters(this.relation.casing);
    const text = write(parameters);
    const result = await this.sql.query<RawRow>({ text, values: parameters.values, rowMode: 'array', types: AS_TEXT });
    if (this.relation.hasStrayZone) respellInUtc(result.rows, result.fields);
    return result;
  }
}
