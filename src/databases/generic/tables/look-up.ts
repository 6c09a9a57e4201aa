import { allOf, anyOf, columnList } from '../../tables/clauses.js';
import type { RawRow } from '../../tables/contract.js';
import type { Link } from '../link.js';
import type { Writing } from '../parameters.js';
import { bind, spellingOf } from './cells.js';
import type { Cell, Field, Relation } from './dialect.js';
import type { KeyColumn } from './keyset.js';
import { statementOn } from './relation.js';

/** Within every parser's limits on parameters, unions and depth. */
export const KEYS_AT_ONCE = 250;

export function* slicesOf<T>(list: readonly T[], size = KEYS_AT_ONCE): Generator<T[]> {
  for (let from = 0; from < list.length; from += size) yield list.slice(from, from + size);
}

export function hasKey(key: readonly KeyColumn[], cells: readonly Cell[]): Writing {
  return allOf(
    key.map(
      (field, at): Writing =>
        (p) =>
          `${field.qualified} = ${bind(p, field, cells[at]!)}`,
    ),
  );
}

/** Holds for the rows that have one of these keys, of which there are `KEYS_AT_ONCE` at most. */
export function keyIn(key: readonly KeyColumn[], keys: readonly Cell[][]): Writing {
  if (key.length > 1) return anyOf(keys.map((cells) => hasKey(key, cells)));
  return (p) => `${key[0]!.qualified} in (${keys.map(([cell]) => bind(p, key[0]!, cell!)).join()})`;
}

interface Wanted {
  key: readonly KeyColumn[];
  /** At least one. */
  fields: readonly Pick<Field, 'qualified'>[];
  lock?: boolean;
}

/** For each key, `fields` of the rows that have it. The database says which keys are equal. One with a NULL has none. */
export async function lookUp(
  link: Link,
  relation: Pick<Relation, 'dialect' | 'casing' | 'quoted'>,
  { key, fields, lock }: Wanted,
  keys: readonly (Cell | undefined)[][],
): Promise<RawRow[][]> {
  const { dialect, quoted } = relation;
  const found = keys.map((): RawRow[] => []);
  const usable = keys.flatMap((cells, at) => {
    const spelling = spellingOf(cells);
    return spelling === undefined ? [] : { at, spelling, cells: cells as Cell[] };
  });
  for (const some of slicesOf(usable)) {
    const matches = keyIn(
      key,
      some.map(({ cells }) => cells),
    );
    const ending = lock ? `order by ${columnList(key)} ${dialect.forUpdate}` : '';
    const statement = statementOn(
      relation,
      (p) => `select ${columnList([...key, ...fields])} from ${quoted} where ${matches(p)} ${ending}`,
    );
    const { rows } = await (lock ? link.run(statement) : link.query(statement));
    const bySpelling = new Map<string | undefined, RawRow[]>();
    for (const row of rows) {
      const spelling = spellingOf(key.map((field, at) => dialect.fromRaw(field, row[at]!)));
      bySpelling.set(spelling, [...(bySpelling.get(spelling) ?? []), row.slice(key.length)]);
    }
    const spellings = new Set<string | undefined>(some.map(({ spelling }) => spelling));
    const areAllKnown = [...bySpelling.keys()].every((spelling) => spellings.has(spelling));
    for (const { at, spelling } of areAllKnown ? some : []) found[at] = bySpelling.get(spelling) ?? [];

    // These may be spelt otherwise in the table, as 1.0 for 1 or "A" for "a".
    const doubtful = rows.length === 0 ? [] : some.filter(({ at }) => found[at]!.length === 0);
    if (doubtful.length === 0) continue;
    const each: Writing = (p) =>
      doubtful
        .map(({ at, cells }) => `select ${at}, ${columnList(fields)} from ${quoted} where ${hasKey(key, cells)(p)}`)
        .join(' union all ');
    for (const [at, ...row] of (await link.query(statementOn(relation, each))).rows) found[Number(at)]!.push(row);
  }
  return found;
}

/** For each row, `fields` of the one in the table that has its values in one of these sets of columns, if that is just one. */
export async function rowsMet(
  link: Link,
  relation: Relation,
  uniques: Field[][],
  fields: Field[],
  rows: (Cell | undefined)[][],
): Promise<(RawRow | undefined)[]> {
  const met = rows.map(() => new Map<string, RawRow>());
  // The table may be a stage, which has another name.
  const bare = (field: Field): Field => ({ ...field, qualified: field.quoted });
  for (const key of uniques.map((unique) => unique.map(bare))) {
    const keys = rows.map((cells) => key.map(({ index }) => cells[index]));
    for (const [at, found] of (await lookUp(link, relation, { key, fields: fields.map(bare) }, keys)).entries())
      for (const row of found) met[at]!.set(JSON.stringify(row), row);
  }
  return met.map((found) => (found.size === 1 ? [...found.values()][0] : undefined));
}
