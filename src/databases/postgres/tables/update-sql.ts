import { columnList } from '../../tables/clauses.js';
import type { Field, Relation } from './relation.js';
import { bind, isText, toCell, type Cell, type TextCell } from './cells.js';
import { keyText } from './insert-sql.js';
import { operator } from './key-sql.js';
import { Parameters, type Statement } from './statement.js';

const ITEMS = 'towpath_items';

/** Where the statement that starts at `from` must end: before a key comes again, and around a row with SQL values. */
export function endOfUpdate(relation: Relation, rows: readonly Cell[][], from: number, to: number): number {
  const seen = new Set<string | undefined>();
  for (let at = from; at < to; at++) {
    if (!rows[at]!.every(isText)) return Math.max(at, from + 1);
    const key = keyText(relation.key, rows[at]!);
    if (seen.has(key)) return at;
    seen.add(key);
  }
  return to;
}

/** Both give a row's place among those that they were made for, counted from 1. */
export interface Update {
  /** Gives the places of the rows that it has changed. */
  write: Statement;
  /** Gives those of the rows that are there with their version, each with whether it holds the item's values. */
  check: Statement;
}

export function updateOf(relation: Relation, version: Field | undefined, rows: readonly Cell[][]): Update {
  const { quoted: table, key } = relation;
  const parameters = new Parameters(relation.casing);
  const arrays: string[] = [];
  const perRow = (texts: TextCell[], type: string): string =>
    `${ITEMS}.towpath_${arrays.push(parameters.texts(texts))}::${type}`;
  const valueOf = ({ index, type }: Field): string => {
    const cells = rows.map((row) => row[index]);
    return cells.every(isText) ? perRow(cells, type) : `(${bind(parameters, cells[0])})::${type}`;
  };

  const sameKey = key.map((field) => `${field.qualified} ${operator(field, '=')} ${valueOf(field)}`).join(' and ');
  const assignments = relation.fields.flatMap((field): [Field, string][] => {
    if (field === version) return [[field, `coalesce(${field.qualified}, 0) + 1`]];
    if (key.includes(field) || field.isGenerated || field.isAlwaysIdentity) return [];
    const { onUpdateFn } = field.column;
    const gives = rows.map((row) => row[field.index] !== undefined);
    const otherwise = onUpdateFn && `(${bind(parameters, toCell(field, onUpdateFn() ?? null))})::${field.type}`;
    if (!gives.includes(true)) return otherwise ? [[field, otherwise]] : [];

    const value = valueOf(field);
    const conditions = gives.includes(false) ? [perRow(gives.map(String), 'boolean')] : [];
    // An item that merely carries along what was read must neither round it nor hold $onUpdate back.
    const rounded = asRead(field);
    if (rounded || otherwise) {
      const seenAs = rounded ?? ((expression: string) => `${expression}::text`);
      conditions.push(`${seenAs(field.qualified)} is distinct from ${seenAs(value)}`);
    }
    if (conditions.length === 0) return [[field, value]];
    return [[field, `case when ${conditions.join(' and ')} then ${value} else ${otherwise ?? field.qualified} end`]];
  });
  const sameVersion = version ? `and ${version.qualified} is not distinct from ${valueOf(version)}` : '';

  // Locking in key order first keeps two batches from deadlocking each other.
  const names = arrays.map((_, at) => `towpath_${at + 1}`).join();
  const locked = `select ${ITEMS}.* from unnest(${arrays.join()}) with ordinality ${ITEMS} (${names}, towpath_place)
    join ${table} on ${sameKey} order by ${columnList(key)} for no key update`;
  const matching = `(${locked}) ${ITEMS} where ${sameKey} ${sameVersion}`;
  const sets = assignments.map(([{ quoted }, value]) => `${quoted} = ${value}`);
  const holds = assignments.map(
    ([{ qualified, declared }, value]) => `${qualified}::text is not distinct from (${value})::${declared}::text`,
  );
  const check = `select towpath_place::text, (${holds.join(' and ') || 'true'})::text from ${table}, ${matching}`;
  const write = `update ${table} set ${sets.join()} from ${matching} returning towpath_place`;
  const { values } = parameters;
  return { write: { text: sets.length === 0 ? check : write, values }, check: { text: check, values } };
}

/** For a column that loses digits on its way into JavaScript, what is left of a value. */
function asRead({ column, type }: Field): ((expression: string) => string) | undefined {
  if (column.dataType === 'date' && type.startsWith('timestamp')) {
    return (expression) => `date_trunc('milliseconds', ${expression})`;
  }
  if (column.dataType === 'number' && ['bigint', 'numeric'].includes(type)) {
    return (expression) => `${expression}::float8`;
  }
  return undefined;
}
