import { DataSourceError } from '../../../jobs/errors.js';
import { allOf, anyOf, columnList, orderClause } from '../../tables/clauses.js';
import type { Key, KeyRange, Page, RawRow, Remainder, Scan, ScanOptions } from '../../tables/contract.js';
import { AS_TEXT, type Sql } from '../connection/sql.js';
import { compare, keyIn, portable } from './key-sql.js';
import { stretchesAfter, type Condition } from './keyset.js';
import { PageAhead } from './page-ahead.js';
import { isCheapToMeasure, selectIfSmall, selectWithinBytes } from './page-size.js';
import type { Field, Relation } from './relation.js';
import { type Answer, answerOf, SelectList } from './select-list.js';
import { Parameters, type Statement } from './statement.js';
import { respellInUtc } from './utc.js';

/** Counting is worth it up to this cost in the planner's units, which is some tens of milliseconds. */
const CHEAP = 5000;

/** Beside those that every transaction pins: times within any type are in UTC, and a scan begins at the first row. */
const TEXT_SETTINGS = "set local timezone = 'UTC'; set local synchronize_seqscans = off";

export class PostgresScan implements Scan {
  private expectsSmallRows: boolean;
  private readonly ahead: PageAhead;

  constructor(
    private readonly relation: Relation,
    private readonly options: ScanOptions<Field>,
    private readonly sql: Sql,
  ) {
    this.expectsSmallRows = isCheapToMeasure(relation.fields);
    this.ahead = new PageAhead(sql, (statement) => this.run(statement));
  }

  async page(fields: readonly Field[], remainder: Remainder, limit: number): Promise<Page | undefined> {
    this.ahead.turn(limit);
    if (this.options.asText && !this.ahead.isUndisturbed) await this.sql.query(TEXT_SETTINGS);
    const list = this.selectList(fields);
    for (const stretch of this.stretches(remainder)) {
      const page = list.pageOf(await this.firstRows(list.columns, stretch, limit));
      if (page.rows.length === 0) continue;
      // Without fields, a lock comes next, and may be long in coming.
      if (fields.length === 0 || page.rows.length < limit) return page;
      await this.ahead.foresee(() => {
        const [next] = this.stretches({ ...remainder, place: page.placeOf(page.rows.at(-1)!) });
        return next && this.pageStatement(list.columns, next, limit);
      });
      return page;
    }
    return undefined;
  }

  settle(): Promise<void> {
    return this.ahead.drop();
  }

  /** Locks are taken in key order, so that two batches cannot deadlock each other. */
  async lock(fields: readonly Field[], keys: readonly Key[]): Promise<Page> {
    const list = this.selectList(fields);
    const ending = `order by ${columnList(this.relation.key)} for update`;
    return list.pageOf(await this.select(list.columns, [this.having(keys)], ending));
  }

  async stillMatching(keys: readonly Key[], remainder?: Remainder): Promise<Key[]> {
    if (keys.length === 0) return [];
    const conditions = [this.having(keys), ...(remainder ? [anyOf(this.stretches(remainder))] : [])];
    return (await this.select(this.relation.key.map(portable), conditions)).rows as Key[];
  }

  async snapshot(): ReturnType<Scan['snapshot']> {
    const { asText } = this.options;
    const list = new SelectList([], [], this.relation.fields, asText);
    if (asText) await this.sql.query(TEXT_SETTINGS);
    await this.query(
      (p) => `declare towpath_export no scroll cursor for select ${list.columns.join()} ${this.from()(p)}`,
    );
    return async (limit) => {
      const answer = await this.query(() => `fetch ${limit} from towpath_export`);
      return answer.rows.length > 0 ? list.pageOf(answer) : void (await this.sql.query('close towpath_export'));
    };
  }

  /** Leaves `where` aside, so that the index finds it at once. */
  async lastKey(): Promise<Key | null> {
    const { key, quoted } = this.relation;
    const order = orderClause(key.map((field) => ({ field, descending: true })));
    const { rows } = await this.query(
      () =>
        `select ${key.map(portable).join()} from ${quoted} where (${columnList(key)}) is not null order by ${order} limit 1`,
    );
    return (rows[0] as Key | undefined) ?? null;
  }

  async lastValue(range: KeyRange): Promise<string | null> {
    const { field, descending } = this.options.order[0]!;
    const order = orderClause([{ field, descending: !descending }]);
    const from = this.from(this.within(range), () => `${field.qualified} is not null`);
    const { rows } = await this.query((p) => `select ${portable(field)} ${from(p)} order by ${order} limit 1`);
    return rows[0]?.[0] ?? null;
  }

  async unsoundKey(): Promise<RawRow | undefined> {
    const { key } = this.relation;
    const list = columnList(key);
    const ending = `group by ${list} having count(*) > 1 or num_nulls(${list}) > 0 limit 1`;
    return (await this.query((p) => `select ${list} ${this.from()(p)} ${ending}`)).rows[0];
  }

  assertAllVisible(): Promise<void> {
    return assertAllVisible(this.sql, this.relation);
  }

  async count(range: KeyRange): Promise<number> {
    return Number((await this.select(['count(*)'], [this.within(range)])).rows[0]![0]);
  }

  async estimate(range: KeyRange): Promise<number> {
    const condition = this.within(range);
    const { rows } = await this.query((p) => `explain (format json) select ${this.from(condition)(p)}`);
    const [{ Plan: plan }] = JSON.parse(rows[0]![0]!) as [{ Plan: { 'Total Cost': number; 'Plan Rows': number } }];
    return plan['Total Cost'] <= CHEAP ? this.count(range) : plan['Plan Rows'];
  }

  async everyNthKey(range: KeyRange, step: number): Promise<Key[]> {
    const condition = this.within(range);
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

  private selectList(fields: readonly Field[]): SelectList {
    return new SelectList(this.relation.key, this.options.order, fields, this.options.asText);
  }

  private stretches({ range, place, limit }: Remainder): Condition[] {
    const { order } = this.options;
    // In key order the place implies the lower bound, and given both, Postgres may start its scan from the lower.
    const inKeyOrder = this.relation.key.every((field, at) => order[at]!.field === field);
    const ascending = order.every((sort) => !sort.descending);
    const within = this.within(place && inKeyOrder && ascending ? { ...range, after: null } : range);
    return stretchesAfter(order, place, limit).map((stretch) => allOf([stretch, within]));
  }

  private within({ after, until }: KeyRange): Condition {
    const { key } = this.relation;
    if (!until) return () => 'false';
    const upper: Condition = (p) => compare(p, key, '<=', until);
    return after ? allOf([(p) => compare(p, key, '>', after), upper]) : upper;
  }

  private having(keys: readonly Key[]): Condition {
    return (p) => keyIn(p, this.relation.key, keys);
  }

  /** The first `limit` rows, or fewer where they hold more than a megabyte; never none for that reason. */
  private async firstRows(columns: string[], condition: Condition, limit: number): Promise<Answer> {
    const page = await this.ahead.answer(this.pageStatement(columns, condition, limit));
    if (!this.expectsSmallRows || page.rows.every((raw) => raw.pop() === 't')) return page;
    this.expectsSmallRows = false;
    return this.firstRows(columns, condition, limit);
  }

  private pageStatement(columns: string[], condition: Condition, limit: number): Statement {
    const select = this.expectsSmallRows ? selectIfSmall : selectWithinBytes;
    const ending = `order by ${orderClause(this.options.order)} limit ${limit}`;
    return this.statement((p) => select(this.relation.fields, columns, `${this.from(condition)(p)} ${ending}`));
  }

  private select(columns: string[], conditions: Condition[], ending = ''): Promise<Answer> {
    return this.query((p) => `select ${columns.join()} ${this.from(...conditions)(p)} ${ending}`);
  }

  private from(...conditions: Condition[]): Condition {
    const { where } = this.options;
    const all = allOf(where ? [(p) => p.embed(where), ...conditions] : conditions);
    return (p) => `from ${this.relation.quoted} where ${all(p)}`;
  }

  private query(write: Condition): Promise<Answer> {
    return this.run(this.statement(write));
  }

  private statement(write: Condition): Statement {
    const parameters = new Parameters(this.relation.casing);
    return { text: write(parameters), values: parameters.values };
  }

  private async run({ text, values }: Statement): Promise<Answer> {
    const result = answerOf(await this.sql.query<RawRow>({ text, values, rowMode: 'array', types: AS_TEXT }));
    if (this.relation.hasStrayZone && !this.options.asText) respellInUtc(result.rows, result.fields);
    return result;
  }
}

/** Throws if rows may be hidden only because a setting has been used on this connection before. */
export async function assertAllVisible(
  sql: Sql,
  { testedForNull, quoted }: Pick<Relation, 'testedForNull' | 'quoted'>,
): Promise<void> {
  if (testedForNull.length === 0) return;
  const { rows } = await sql.query<{ name: string }>(
    `select name from unnest($1::text[]) name where current_setting(name, true) = ''`,
    [testedForNull],
  );
  const name = rows[0]?.name;
  if (name === undefined) return;
  throw new DataSourceError(
    `Which rows of ${quoted} can be seen depends on whether "${name}" is null. It has been set on this connection, ` +
      'through ctx.db or by another user of the pool, and Postgres can only make it empty again, so rows would be missed. ' +
      `Write nullif(current_setting('${name}', true), '') in the policy or view, or give it a value with .settings().`,
  );
}
