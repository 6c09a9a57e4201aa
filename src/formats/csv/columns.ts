import { DataSourceError } from '../../jobs/errors.js';
import { didYouMean } from '../../jobs/suggest.js';
import { looseName } from '../sheet/names.js';
import { quote } from '../text/message-phrases.js';

const MAX_LISTED = 40;

/** Finds a file's columns by name: as written, or else whatever the case, spacing and underscores. */
export class Columns {
  private readonly found = new Map<string | number, number>();
  private readonly exact = new Map<string, number[]>();
  private readonly loose = new Map<string, number[]>();

  constructor(
    private readonly label: string,
    readonly names: readonly string[],
  ) {
    const add = (map: Map<string, number[]>, key: string, index: number): unknown =>
      map.get(key)?.push(index) ?? map.set(key, [index]);
    for (const [index, name] of names.entries()) {
      if (name === '') continue;
      add(this.exact, name, index);
      add(this.loose, looseName(name), index);
    }
  }

  has(name: string): boolean {
    return this.found.has(name) || this.matches(name).length > 0;
  }

  /** Throws unless exactly one column is meant. */
  indexOf(column: string | number): number {
    if (typeof column === 'number' && column === column >>> 0 && column < this.names.length) return column;
    let index = this.found.get(column);
    if (index === undefined) this.found.set(column, (index = this.search(column)));
    return index;
  }

  /** What messages call a column. */
  nameOf(index: number): string | number {
    return this.names[index] || index;
  }

  private matches(name: string): number[] {
    return this.exact.get(name) ?? this.loose.get(looseName(name)) ?? [];
  }

  private search(column: string | number): number {
    const { label, names } = this;
    if (typeof column === 'number') {
      throw new DataSourceError(`${label} has no column at index ${column}: it has ${names.length}, counted from 0.`);
    }
    const matches = this.matches(column);
    if (matches.length === 1) return matches[0]!;
    if (matches.length > 1) {
      throw new DataSourceError(
        `${label} has ${matches.length} columns named ${quote(column)}, at the indexes ${matches.join(' and ')}. ` +
          'Rename one, read it by index, or give new names with the `header` and `columns` options.',
      );
    }
    const listed = names.slice(0, MAX_LISTED).map((name) => quote(name));
    const more = names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : '';
    const candidates = [...this.exact.keys()].filter((name) => quote(name) === `"${name}"`);
    const advice =
      names.length === 1
        ? 'If its cells were not told apart, set the `delimiter` option (--delimiter); if that is a title, `header`.'
        : 'If that is not the header, set the `header` option, or `columns` (--columns) if there is none.';
    throw new DataSourceError(
      `${label} has no column ${quote(column)}. Its columns are ${listed.join(', ')}${more}.` +
        `${names.length > 1 ? didYouMean(column, candidates) : ''} ${advice}`,
    );
  }
}
