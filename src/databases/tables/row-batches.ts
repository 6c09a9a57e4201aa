import { DataSourceError } from '../../jobs/errors.js';
import { asText } from '../../jobs/json.js';
import { Unreadable, type Batch } from '../../jobs/reader.js';
import type { Key, Page, RawRow, Relation, Row, Scan } from './contract.js';
import { identityOf, type Named, positionOf } from './relation.js';

/** About what an array slot and a string's header take. */
const CELL_OVERHEAD = 24;

/** Turns raw rows into items. The raw rows are kept as the records, out of any processor's reach. */
export function mappedBatch(relation: Named, page: Omit<Page, 'placeOf'>): Batch<Row> {
  const { rows, itemOf } = page;
  const tryMap = (raw: RawRow): Row | Unreadable => {
    try {
      return itemOf(raw);
    } catch (error) {
      return new Unreadable(error);
    }
  };
  const textOf = (raw: RawRow): string => {
    const row = tryMap(raw);
    if (!(row instanceof Unreadable)) return asText(row);
    return asText(Object.fromEntries(relation.fields.map(({ property, index }) => [property, raw[index]])));
  };
  const records = recordsOf(
    relation,
    (index) => page.keyOf(rows[index]!),
    (index) => textOf(rows[index]!),
  );
  return { items: rows.map(tryMap), records, bytes: bytesOf(rows) };
}

export function bytesOf(rows: readonly RawRow[]): number {
  let bytes = 0;
  for (const raw of rows) for (const text of raw) bytes += CELL_OVERHEAD + (text?.length ?? 0);
  return bytes;
}

/** Has the user's function fetch the rows with these keys, and puts what it gives in their order. */
export async function loadedBatch(
  relation: Relation,
  scan: Scan,
  page: Page,
  load: (keys: unknown[]) => PromiseLike<readonly object[]>,
): Promise<Batch<Row>> {
  const wanted = page.rows.map((raw) => ({ key: page.keyOf(raw), typed: page.itemOf(raw) }));
  for (const { key, typed } of wanted) checkExact(relation, key, typed);
  const single = relation.key.length === 1 ? relation.key[0]!.property : undefined;
  const nameOf = (row: Row): string =>
    asText(
      relation.key.map(({ property, canonical }) => {
        const value = row[property];
        return typeof value === 'string' && canonical ? canonical(value) : value;
      }),
    );
  const names = wanted.map(({ typed }) => nameOf(typed));

  const loaded = new Map<string, Row | undefined>(names.map((name) => [name, undefined]));
  const rows = wanted.length === 0 ? [] : await load(wanted.map(({ typed }) => (single ? typed[single] : typed)));
  if (!Array.isArray(rows)) throw wrongLoad(relation, 'gave no array', 'Return the rows of a query.');
  for (const row of rows as Row[]) {
    const absent = relation.key.find(({ property }) => row[property] === undefined);
    if (absent) throw wrongLoad(relation, `gave a row without "${absent.property}"`, 'Select the primary key too.');
    const name = nameOf(row);
    if (!loaded.has(name)) throw wrongLoad(relation, `gave ${name} unasked`, 'Filter by the keys that it is given.');
    if (loaded.get(name)) throw wrongLoad(relation, `gave ${name} twice`, 'Nest related rows instead of joining them.');
    loaded.set(name, row);
  }

  const found = wanted.flatMap(({ key }, at) => {
    const row = loaded.get(names[at]!);
    return row ? { key, row } : [];
  });
  // Asked after the load, which may have seen a change that took a row out of the match.
  const matching = new Set((await scan.stillMatching(found.map(({ key }) => key))).map(identityOf));
  const kept = found.filter(({ key }) => matching.has(identityOf(key)));
  const keys = kept.map(({ key }) => key);
  const texts = kept.map(({ row }) => asText(row));
  return {
    items: kept.map(({ row }) => row),
    records: recordsOf(relation, elementOf(keys), elementOf(texts)),
    bytes: texts.reduce((sum, text) => sum + 3 * CELL_OVERHEAD + text.length, 0),
  };
}

/** Made here, so that the closure keeps nothing else alive. */
function elementOf<T>(list: readonly T[]): (index: number) => T {
  return (index) => list[index]!;
}

function recordsOf(
  relation: Named,
  keyAt: (index: number) => Key,
  textAt: (index: number) => string,
): Batch<Row>['records'] {
  return {
    identity: (index) => identityOf(keyAt(index)),
    describe: (index) => ({ position: positionOf(relation, keyAt(index)), text: textAt(index) }),
  };
}

/** A key that JavaScript has rounded would find no row, and the row would pass for deleted. */
function checkExact(relation: Relation, key: Key, typed: Row): void {
  relation.key.forEach(({ property, kind }, at) => {
    const [text, value] = [key[at]!, typed[property]];
    const rounded =
      value instanceof Date
        ? /\.\d{4}/.test(text)
        : typeof value === 'number' && ['bigint', 'decimal'].includes(kind) && !survivesFloat(text, value);
    if (!rounded) return;
    throw new DataSourceError(
      `The key of ${positionOf(relation, key)} loses digits as a ${value instanceof Date ? 'Date' : 'number'}, so ` +
        `\`load\` could not find the row. Declare "${property}" with the mode 'string' or 'bigint'.`,
    );
  });
}

function survivesFloat(text: string, value: number): boolean {
  return String(value) === (text.includes('.') ? text.replace(/\.?0*$/, '') : text);
}

function wrongLoad(relation: Relation, fault: string, remedy: string): DataSourceError {
  return new DataSourceError(`The \`load\` function for table ${relation.quoted} ${fault}. ${remedy}`);
}
