import { DataSourceError } from '../../jobs/errors.js';

/** A user's text for a message: quoted, cut if it is long, and with nothing that a terminal would act on. */
export function quote(text: string, max = 60): string {
  const cut = text.length > max ? `${text.slice(0, max).replace(/[\ud800-\udbff]$/, '')}…` : text;
  return JSON.stringify(cut).replace(
    /[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** `line 3` or `lines 3-5`. */
export function lineRange(first: number, last: number): string {
  return first === last ? `line ${first}` : `lines ${first}-${last}`;
}

/** Ends a phrase with a full stop, unless it has one. */
export function sentence(phrase: string): string {
  return /[.?!]$/.test(phrase) ? phrase : `${phrase}.`;
}

/** Refuses to resume on input other than what was read. */
export function cannotResume(problem: string): DataSourceError {
  return new DataSourceError(`${problem} Restore it and run again to resume, or begin anew with --from-start.`);
}

/** `column "Price"`, or `column at index 2` for one without a name. */
export function describeColumn(column: string | number): string {
  return `column ${typeof column === 'string' ? quote(column) : `at index ${column}`}`;
}

/** `products.csv line 5, column "Price"`, or with an ordinal `products.json line 1, record 5`. */
export function describeLine(label: string, line: number, column?: string | number, ordinal?: number): string {
  return `${label} line ${line}${ordinal ? `, record ${ordinal}` : ''}${column === undefined ? '' : `, ${describeColumn(column)}`}`;
}
