import type { CsvRow } from '../csv-row.js';
import type { CsvOptions } from '../options.js';

export type LineTypes = Readonly<Record<string, (row: CsvRow) => unknown>>;

export const NOT_WITH_TYPES = ['map', 'schema', 'layout', 'headerRows', 'rowNames', 'keepEmptyRows'] as const;

/** How to read a file that mixes types of line. It has no header unless `header` says so: columns go by index. */
export interface MixedCsvOptions<Types extends LineTypes = LineTypes> extends Omit<
  CsvOptions,
  (typeof NOT_WITH_TYPES)[number]
> {
  /** For each type, what makes its item, as `map` does. A line of another type is a bad record. */
  types: Types;
  /** Gives a line's type, where that is not its first cell. */
  typeOf?: (row: CsvRow) => string;
}
