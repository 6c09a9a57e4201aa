import type { Column, Description } from '../../databases/tables/catalog.js';
import { looseName } from '../../formats/sheet/names.js';
import { quote } from '../../formats/text/message-phrases.js';
import { ConfigurationError } from '../../jobs/errors.js';

const MAX_NAME_BYTES = 63;
const MAX_LISTED = 40;
/** Every table in Postgres has these already. */
const SYSTEM_COLUMNS = ['tableoid', 'xmin', 'cmin', 'xmax', 'cmax', 'ctid'];

export function listed(names: readonly string[]): string {
  const shown = names.slice(0, MAX_LISTED).map((name) => quote(name));
  return `${shown.join(', ')}${names.length > MAX_LISTED ? ` and ${names.length - MAX_LISTED} more` : ''}`;
}

function snakeCase(header: string): string {
  const words = header.normalize('NFKC').replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ');
  return (words.toLowerCase().match(/[\p{L}\p{M}\p{N}]+/gu) ?? []).join('_');
}

function withSuffix(stem: string, suffix: string): string {
  const characters = [...stem].slice(0, MAX_NAME_BYTES);
  while (Buffer.byteLength(characters.join('') + suffix) > MAX_NAME_BYTES) characters.pop();
  return characters.join('') + suffix;
}

/** The names that `create` gives. Later imports into such a table find its columns by them, so they cannot change. */
export function columnNames(headers: readonly string[]): string[] {
  const stems = headers.map((header, index) => snakeCase(header) || `column${index + 1}`);
  const taken = new Set(SYSTEM_COLUMNS);
  const names: string[] = [];
  // A header that matches a name by itself must get it, or it would later match its neighbour's column.
  for (const form of [(name: string): string => name, looseName]) {
    for (const [index, stem] of stems.entries()) {
      if (names[index] || taken.has(stem) || withSuffix(stem, '') !== stem) continue;
      if (form(headers[index]!) === form(stem)) taken.add((names[index] = stem));
    }
  }
  return stems.map((stem, index) => {
    if (names[index]) return names[index];
    let name = withSuffix(stem, '');
    for (let count = 2; taken.has(name); count++) name = withSuffix(stem, `_${count}`);
    taken.add(name);
    return name;
  });
}

/** The headers that differ from another only by signs, as `Change %` and `Change $`, which their columns must remember. */
export function alikeHeaders(headers: readonly string[]): (string | undefined)[] {
  const stems = headers.map(snakeCase);
  const isAlike = (header: string, index: number): boolean =>
    !!header && headers.some((other, at) => stems[at] === stems[index] && other !== header);
  return headers.map((header, index) => (isAlike(header, index) ? header : undefined));
}

/** The column for each header, if it has one: by its very name, a loose one, or the name that `create` would give. */
export function matchHeaders(label: string, headers: readonly string[], table: Description): (Column | undefined)[] {
  const created = columnNames(headers);
  const loose = headers.map(looseName);
  const free = new Map(table.columns.map((column) => [column, looseName(column.name)]));
  const matches: (Column | undefined)[] = headers.map(() => undefined);
  // Their names go by their order in the file that the table was made from.
  for (const column of table.columns) {
    const index = headers.findIndex((header, at) => !matches[at] && header === column.header);
    if (index >= 0) free.delete((matches[index] = column));
  }
  const tests: ((index: number, name: string, looseForm: string) => boolean)[] = [
    (index, name) => name === headers[index],
    (index, name, looseForm) => name === created[index] && looseForm === loose[index],
    (index, _, looseForm) => looseForm === loose[index],
    (index, name) => name === created[index],
  ];
  for (const test of tests) {
    for (const [index, header] of headers.entries()) {
      if (matches[index]) continue;
      const found = [...free].filter(([{ name }, looseForm]) => test(index, name, looseForm)).map(([column]) => column);
      if (found.length > 1) {
        const names = listed(found.map(({ name }) => name));
        throw new ConfigurationError(`${label}: ${quote(header)} could be any of the columns ${names}. ${RENAME}`);
      }
      if (found[0]) free.delete((matches[index] = found[0]));
    }
  }
  for (const [index, column] of matches.entries()) {
    const header = headers[index]!;
    const isRival = (other: string, at: number): boolean => {
      if (matches[at] || !other) return false;
      if (header === column?.name) return other === header;
      return looseName(column!.name) === loose[index] ? loose[at] === loose[index] : snakeCase(other) === column!.name;
    };
    const rivals = column ? headers.filter(isRival) : [];
    if (rivals.length === 0) continue;
    throw new ConfigurationError(
      `${label} has ${rivals.length + 1} columns for ${quote(column!.name)}: ${listed([header, ...rivals])}. ${RENAME}`,
    );
  }
  return matches;
}

const RENAME = 'Rename it in the file, or give all the columns new names with `header: <line>` and `columns`.';

/** Refuses headers that cannot fill the table. */
export function checkMatches(label: string, headers: readonly string[], filled: Column[], table: Description): void {
  const isRequired = (column: Column): boolean => !!column.notNull && !column.hasDefault && !column.isGenerated;
  const missing = table.columns.filter((column) => isRequired(column) && !filled.includes(column));
  if (filled.length > 0 && missing.length === 0) return;
  const names = (columns: Column[]): string => listed(columns.map(({ name }) => name));
  const problem =
    filled.length === 0
      ? `No column of ${label} matches one of table "${table.label}", which has ${names(table.columns)}.`
      : `${label} has no column for ${names(missing)}, which table "${table.label}" requires.`;
  const advice =
    headers.length === 1
      ? 'If the cells were not told apart, set `delimiter`. If there is no header, name the columns with `columns`.'
      : 'If there is no header, name the columns with `columns`. `header: <line>` says where the header is, and with `columns` renames it.';
  throw new ConfigurationError(`${problem} The file has ${listed(headers)}. ${advice}`);
}
