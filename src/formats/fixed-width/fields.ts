import { ConfigurationError } from '../../jobs/errors.js';
import { asText, isPlainObject } from '../../jobs/json.js';
import { checkOptions, type Rule } from '../text/options.js';

/** One field of a fixed-width line. `align` and `pad` are for writing, so that a reader may share the list. */
export interface FixedWidthField {
  /** The column's name for a reader, and the item's property for a writer. */
  name: string;
  /** In characters, unless `unit` says bytes. */
  width: number;
  /** By default numbers, and what is padded with zeros, stand on the right, and all else on the left. */
  align?: 'left' | 'right';
  /** A space by default. Zeros go after a number's sign, and take nothing but a number. */
  pad?: ' ' | '0';
}

/** The fields from left to right, as a list or as widths by name: `{ id: 5, name: 20 }`. */
export type FixedWidthFields = readonly FixedWidthField[] | Readonly<Record<string, number>>;

const MAX_WIDTH = 1_000_000;
const isWidth = (value: unknown): boolean =>
  Number.isInteger(value) && Number(value) >= 1 && Number(value) <= MAX_WIDTH;
const isWidths = (value: unknown): value is number[] =>
  Array.isArray(value) && value.length > 0 && value.every(isWidth);

export const WIDTHS_RULE: Rule = [isWidths, 'a list of whole numbers from 1 up, such as 5,10,8'];
export const UNIT_RULE: Rule = [
  (value: unknown): boolean => value === 'characters' || value === 'bytes',
  "'characters' or 'bytes'",
];
const FIELD_RULES: Record<keyof FixedWidthField, Rule> = {
  name: [(value) => typeof value === 'string' && value !== '', 'a name'],
  width: [isWidth, `a whole number from 1 to ${MAX_WIDTH}`],
  align: [(value) => value === 'left' || value === 'right', "'left' or 'right'"],
  pad: [(value) => value === ' ' || value === '0', "' ' or '0'"],
};

/** The fields as a checked list. Bare widths have empty names. */
export function fieldList(owner: string, fields: unknown): FixedWidthField[] {
  if (isWidths(fields)) return fields.map((width) => ({ name: '', width }));
  const wrong = (problem: string): Error => new ConfigurationError(`${owner}: \`fields\` ${problem}.`);
  const byName = isPlainObject(fields) ? Object.entries(fields) : undefined;
  // An object lists such keys first, wherever they were written.
  if (byName?.some(([name]) => /^(0|[1-9]\d*)$/.test(name)))
    throw wrong('has a number for a name, so give it as a list');
  const list: unknown = byName?.map(([name, width]) => ({ name, width })) ?? fields;
  if (!Array.isArray(list) || list.length === 0) throw wrong('must give the width of each, as in { id: 5, name: 20 }');
  const names = new Set<unknown>();
  for (const field of list as unknown[]) {
    if (!isPlainObject(field) || field.name === undefined || field.width === undefined) {
      throw wrong(`has ${asText([field]).slice(1, -1)}, where a name and a width are needed`);
    }
    checkOptions(`${owner}'s field ${asText([field.name]).slice(1, -1)}`, field, FIELD_RULES);
    if (field.pad === '0' && field.align === 'left') throw wrong('cannot have zeros on the right of a number');
    if (names.has(field.name)) throw wrong(`has ${JSON.stringify(field.name)} twice`);
    names.add(field.name);
  }
  return list as FixedWidthField[];
}
