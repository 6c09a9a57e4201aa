import { allOf, anyOf, columnList, orderClause, sumOf } from '../../tables/clauses.js';
import type { Key, KeyRange, Page, RawRow, Remainder, Row, Scan, ScanOptions } from '../../tables/contract.js';
import { rowsOf, type Sql } from '../link.js';
import type { Writing } from '../parameters.js';
import type { Field, Relation } from './dialect.js';
import { assertSortable, stretchesAfter, within } from './keyset.js';
import { keyIn, slicesOf } from './look-up.js';
import { statementOn } from './relation.js';

const MAX_PAGE_BYTES = 2 ** 20;

interface SelectList {
  columns: string;
  pageOf(rows: RawRow[]): Page;
}

export class LinkScan implements Scan {
  constructor(
    private readonly relation: Relation,
    private readonly options: ScanOptions<Field>,
    private readonly sql: Sql,
  ) {}

  assertAllVisible(): Promise<void> {
    const { dialect, quoted } = this.relation;
    assertSortable(
      dialect,
      this.options.order.map(({ field }) => field),
      `table ${quoted}`,
    );
    return Promise.resolve();
  }

  async page(fields: readonly Field[], remainder: Remainder, limit: number): Promise<Page | undefined> {
    const list = this.selectList(fields);
    const sizes = this.relation.fields
      .filter(({ isLarge }) => isLarge)
      .map(({ qualified }) => `coalesce(octet_length(${qualified}), 0)`);
    const rows: RawRow[] = [];
    let bytes = 0;
    for (const stretch of this.stretches(remainder)) {
      const first = (columns: string, count: number): Promise<RawRow[]> =>
        this.select(columns, [stretch], `order by ${orderClause(this.options.order)} limit ${count}`);
      let count = limit - rows.length;
      if (sizes.length > 0) {
        const last = (await first(sumOf(sizes), count)).findIndex(
          ([size]) => (bytes += Number(size)) >= MAX_PAGE_BYTES,
        );
        if (last >= 0) count = last + 1;
      }
      const found = await first(list.columns, count);
      rows.push(...found);
      // Only a stretch that has come short is known to have no more.
      if (found.length === count) break;
    }
    return rows.length > 0 ? list.pageOf(rows) : undefined;
  }

  async lock(fields: readonly Field[], keys: readonly Key[]): Promise<Page> {
    const { dialect, key } = this.relation;
    const list = this.selectList(fields);
    const rows: RawRow[] = [];
    for (const some of slicesOf(keys)) {
      const write: Writing = (p) =>
        `select ${list.columns} ${this.from([this.having(some)])(p)} order by ${columnList(key)} ${dialect.forUpdate}`;
      rows.push(...(await this.sql.use((link) => link.run(statementOn(this.relation, write)))).rows);
    }
    return list.pageOf(rows);
  }

  async stillMatching(keys: readonly Key[], remainder?: Remainder): Promise<Key[]> {
    const ahead = remainder ? [anyOf(this.stretches(remainder))] : [];
    const found: RawRow[] = [];
    for (const some of slicesOf(keys))
      found.push(...(await this.select(columnList(this.relation.key), [this.having(some), ...ahead])));
    return found as Key[];
  }

  async snapshot(): ReturnType<Scan['snapshot']> {
    const list = this.selectList(this.relation.fields);
    const statement = statementOn(this.relation, (p) => `select ${list.columns} ${this.from([])(p)}`);
    const cursor = await this.sql.use((link) => link.cursor(statement));
    return async (limit) => {
      const rows = await this.sql.use(() => cursor.next(limit));
      return rows.length > 0 ? list.pageOf(rows) : void (await this.sql.use(() => cursor.close()));
    };
  }

  /** Leaves `where` aside, so that the index finds it at once. */
  async lastKey(): Promise<Key | null> {
    const { key, quoted } = this.relation;
    const order = orderClause(key.map((field) => ({ field, descending: true })));
    const isWhole = key.map(({ qualified }) => `${qualified} is not null`).join(' and ');
    const [last] = await rowsOf(
      this.sql,
      `select ${columnList(key)} from ${quoted} where ${isWhole} order by ${order} limit 1`,
    );
    return (last as Key | undefined) ?? null;
  }

  async lastValue(range: KeyRange): Promise<string | null> {
    const { field, descending } = this.options.order[0]!;
    const ending = `order by ${orderClause([{ field, descending: !descending }])} limit 1`;
    return (
      (
        await this.select(field.qualified, [this.within(range), () => `${field.qualified} is not null`], ending)
      )[0]?.[0] ?? null
    );
  }

  async unsoundKey(): Promise<RawRow | undefined> {
    const { key } = this.relation;
    const hasNull = key.map(({ qualified }) => `count(${qualified}) = 0`).join(' or ');
    return (
      await this.select(columnList(key), [], `group by ${columnList(key)} having count(*) > 1 or ${hasNull} limit 1`)
    )[0];
  }

  async count(range: KeyRange): Promise<number> {
    return Number((await this.select('count(*)', [this.within(range)]))[0]![0]);
  }

  async estimate(range: KeyRange): Promise<number> {
    const { dialect, facts } = this.relation;
    const guess = this.options.where ? undefined : await dialect.guessRows(this.sql, facts);
    return guess ?? this.count(range);
  }

  async everyNthKey(range: KeyRange, step: number): Promise<Key[]> {
    const { key } = this.relation;
    const names = key.map((_, at) => `k${at}`).join();
    const write: Writing = (p) => `with numbered (${names}, n) as (
      select ${columnList(key)}, row_number() over (order by ${columnList(key)}) ${this.from([this.within(range)])(p)}
    ) select ${names} from numbered where n % ${step} = 0 order by n`;
    return (await rowsOf(this.sql, statementOn(this.relation, write))) as Key[];
  }

  /** Some columns of the item, then what paging needs besides. */
  private selectList(fields: readonly Field[]): SelectList {
    const { asText, order } = this.options;
    const steps = fields.map((field, at) => ({ ...field, ...this.relation.dialect.reading(field, asText), at }));
    const columns = steps.map(({ select }) => select);
    const locate = ({ qualified }: Field): number =>
      columns.includes(qualified) ? columns.indexOf(qualified) : columns.push(qualified) - 1;
    const [keyAt, placeAt] = [this.relation.key.map(locate), order.map(({ field }) => locate(field))];
    const blank: Row = Object.fromEntries(fields.map(({ property }) => [property, null]));
    const itemOf = (raw: RawRow): Row => {
      const row = { ...blank };
      for (const { at, property, column, read } of steps) {
        const value = raw[at] == null ? null : read(raw[at]);
        if (value !== null) row[property] = column.mapFromDriverValue(value);
      }
      return row;
    };
    return {
      columns: columns.join(),
      pageOf: (rows) => ({
        rows,
        itemOf,
        keyOf: (raw) => keyAt.map((at) => raw[at]!),
        placeOf: (raw) => placeAt.map((at) => raw[at] ?? null),
      }),
    };
  }

  private stretches({ range, place, limit }: Remainder): Writing[] {
    const { order } = this.options;
    // In key order the place implies the lower bound, and given both, the scan may start from the lower.
    const isByKey = this.relation.key.every((field, at) => order[at]!.field === field && !order[at]!.descending);
    const inRange = this.within(place && isByKey ? { ...range, after: null } : range);
    return stretchesAfter(this.relation.dialect, order, place, limit).map((stretch) => allOf([stretch, inRange]));
  }

  private within(range: KeyRange): Writing {
    return within(this.relation.dialect, this.relation.key, range);
  }

  private having(keys: readonly Key[]): Writing {
    const { dialect, key } = this.relation;
    return keyIn(
      key,
      keys.map((texts) => texts.map((text, at) => dialect.fromRaw(key[at]!, text))),
    );
  }

  private select(columns: string, conditions: Writing[], ending = ''): Promise<RawRow[]> {
    return rowsOf(
      this.sql,
      statementOn(this.relation, (p) => `select ${columns} ${this.from(conditions)(p)} ${ending}`),
    );
  }

  private from(conditions: Writing[]): Writing {
    const { where } = this.options;
    const all = allOf<Parameters<Writing>[0]>(where ? [(p) => p.embed(where), ...conditions] : conditions);
    return (p) => `from ${this.relation.quoted} where ${all(p)}`;
  }
}
