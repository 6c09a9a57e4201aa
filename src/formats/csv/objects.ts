import type { StandardSchemaV1 } from '@standard-schema/spec';
import { objectMaker } from '../../jobs/object-maker.js';
import { BadRecord } from '../text/bad-record.js';
import { quote } from '../text/message-phrases.js';
import { andThen, validate } from '../text/validate.js';
import type { Columns } from './columns.js';
import type { CsvRow } from './csv-row.js';
import type { Expectation } from './schema-types.js';

type Field = { key: string; index: number } & Partial<Expectation>;

/** Each column under its name. One that has none is `column1`, `column2` and so on, by its place. */
function fieldsOf(columns: Columns): Field[] {
  return columns.names.map((name, index) => {
    let key = name || `column${index + 1}`;
    while (!name && columns.has(key)) key += '_';
    return { key, index };
  });
}

function assign(object: Record<string, unknown>, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Makes each row an object of texts by header name. */
export function plainObjects(
  columns: Columns,
  textOf = (row: CsvRow, index: number): string => row.string(index),
): (row: CsvRow) => Record<string, string> {
  const fields = fieldsOf(columns);
  // Of two columns with one name, the second would overwrite the first.
  for (const name of columns.names) if (name) columns.indexOf(name);
  return objectMaker(
    fields.map(({ key }) => key),
    textOf,
  );
}

/** Gives each row to a schema, with each cell read as what the schema says that it takes. */
export function validatedObjects<Item>(
  columns: Columns,
  schema: StandardSchemaV1<unknown, Item>,
  expectations: Map<string, Expectation>,
): (row: CsvRow) => Item | Promise<Item> {
  const declared = [...expectations]
    .filter(([key, { required }]) => required || columns.has(key))
    .map(([key, expectation]) => ({ key, index: columns.indexOf(key), ...expectation }));
  const taken = new Set(declared.map(({ index }) => index));
  const fields: Field[] = [...declared, ...fieldsOf(columns).filter(({ index }) => !taken.has(index))];
  if (expectations.size === 0) for (const name of columns.names) if (name) columns.indexOf(name);
  const texts = fields.filter(({ read }) => !read);

  return (row) => {
    const input: Record<string, unknown> = {};
    for (const field of fields) {
      const value = valueOf(row, field, columns);
      if (value !== undefined) assign(input, field.key, value);
    }
    const locate = ([key]: string[]): { column: string | number; value: string } | undefined => {
      const field = fields.find((each) => each.key === key);
      return field && { column: columns.nameOf(field.index), value: row.string(field.index) };
    };
    return andThen(validate(schema, input, locate), (item) => {
      for (const { key, index } of texts) checkCoercion(row, index, (item as typeof input | null)?.[key], columns);
      return item;
    });
  };
}

function valueOf(row: CsvRow, { index, read, nullable, required }: Field, columns: Columns): unknown {
  const value = row[read ?? 'optionalString'](index);
  if (value !== null || nullable) return value;
  if (required === false) return undefined;
  if (!read) return '';
  // Left to the schema, coercion would make 0 or false of it.
  throw new BadRecord('has no value, and the schema requires one', columns.nameOf(index));
}

/** Refuses what JavaScript's own conversions made of a text, where that is not what the text says in this file. */
function checkCoercion(row: CsvRow, index: number, made: unknown, columns: Columns): void {
  if (typeof made !== 'number' && typeof made !== 'boolean' && !(made instanceof Date)) return;
  const text = row.string(index);
  let misread: boolean;
  if (Number.isNaN(Number(made))) misread = true;
  else if (typeof made === 'number') misread = made === Number(text) && made !== row.optionalNumber(index);
  else if (typeof made === 'boolean') misread = made && /^(false|f|no|n|off|0)$/i.test(text);
  else misread = made.getTime() === Date.parse(text) && made.getTime() !== row.optionalDate(index)?.getTime();
  if (!misread) return;
  const value = made instanceof Date ? (made.toJSON() ?? 'an invalid date') : made;
  throw new BadRecord(`the schema misreads ${quote(text)} as ${value}. Read it with \`map\``, columns.nameOf(index));
}
