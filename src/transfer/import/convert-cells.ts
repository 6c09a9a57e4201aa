import type { Column } from '../../databases/tables/catalog.js';
import { USUAL_NULLS } from '../../formats/csv/row.js';
import { quote } from '../../formats/text/message-phrases.js';
import { type FormatOptions, InvalidValue, parserFor } from '../../formats/values/index.js';
import { RecordError } from '../../jobs/errors.js';
import type { Cells, FileOptions, Source } from '../formats/contract.js';
import { elementsOf } from '../formats/json-text.js';
import { optionsFor } from '../formats/value-options.js';
import { fitsFloat, guardFor } from './loss-guards.js';

export interface Conversion extends Pick<Source, 'isLiteral' | 'quotesAll'> {
  /** What to do about a value that would be rounded. Undefined if the user has consented to that. */
  advice: string | undefined;
  options: FileOptions;
  note(text: string): void;
}

/** Gives a cell as text for the database; undefined leaves it to the column's default. */
export type Converter = (cells: Cells, index: number) => string | null | undefined;
type Reading = (text: string, cells: Cells, index: number) => string | null;

const PLAIN_INTEGER = /^-?\d{1,15}$/;
const NOT_FINITE = /^(?:nan|[-+]?inf(?:inity)?)$/i;
const SCIENTIFIC = /^-?\d(?:\.\d+)?e[-+]?\d+$/;
/** Beyond the calendar of the file readers, in the one spelling that Postgres has for it. */
const FAR_DATE = /^(?:[-+]?infinity|\d{5,}-\d\d-\d\d.*|\d{4}-\d\d-\d\d.* BC)$/i;
const MIDNIGHT = /T00:00:00(?:\.0+)?$|[T ]0?0:00(?::00(?:[.,]0+)?)? ?(?:Z|[A-Z]{3,4}|[-+][\d:]+)$/;
/** A Unix time or a day number, which may hold a time of day however short it is. */
const COUNT = /^-?\d+(?:[.,]\d+)?$/;
/** With a backslash or a space, bytes are in the database's own spelling, or are text. */
const MAY_BE_ENCODED = /^[\w+/='-]+$/;

/** Reads cells by their column's type. A value that the column would change is a bad record, or is reported. */
export function converterFor(column: Column, header: string, conversion: Conversion): Converter {
  const { advice, quotesAll } = conversion;
  const { fromPlain } = column;
  const said = new Set<string>();
  const tell = (remark: string): void => {
    if (!said.has(remark)) conversion.note(`column ${quote(header)} ${remark}.`);
    said.add(remark);
  };
  const bad = (text: string, problem: string): RecordError =>
    new RecordError(`${quote(text)} ${problem}`, { column: header });
  const read = readingFor(column, conversion, optionsFor(conversion.options, header), tell, bad);
  const guard = guardFor(column, advice);
  const isBytes = column.kind === 'bytes';
  const empty = column.notNull && column.hasDefault ? undefined : null;

  return (cells, index) => {
    const text = isBytes && cells.spelled ? cells.spelled(index) : cells.optionalString(index);
    const value = text === null || (quotesAll && text === '') ? null : read(text, cells, index);
    if (value === null) {
      if (column.notNull && !column.hasDefault) {
        throw new RecordError(`has no value, and the table's column requires one`, { column: header });
      }
      return empty;
    }
    const loss = guard?.(value);
    if (loss) throw bad(text!, loss);
    return fromPlain ? fromPlain(value) : value;
  };
}

function readingFor(
  column: Column,
  { advice, isLiteral }: Conversion,
  { timeZone, bytes }: FormatOptions,
  tell: (remark: string) => void,
  bad: (text: string, problem: string) => RecordError,
): Reading {
  const asWritten: Reading = (text) => {
    if (isLiteral || column.labels?.includes(text) || (text === 'null' && column.kind === 'json')) return text;
    if (text !== '' && !USUAL_NULLS.test(text)) return text;
    if (text !== '') tell(`has ${quote(text)}, which was read as no value`);
    return null;
  };
  const { array } = column;
  if (array) {
    return (text, cells, index) =>
      isJsonArray(text) ? array.spell(elementsOf(text, array.of === 'json')) : asWritten(text, cells, index);
  }
  const decimal: Reading = (text, cells, index) =>
    text.charCodeAt(text.length - 1) > 0x39 && NOT_FINITE.test(text) ? text : cells.optionalDecimal(index);

  switch (column.kind) {
    case 'text':
      return (text) => text;
    case 'integer':
    case 'bigint':
      return (text, cells, index) =>
        PLAIN_INTEGER.test(text) ? text : (cells.optionalBigint(index)?.toString() ?? null);
    case 'decimal':
    case 'money':
      return decimal;
    case 'float':
    case 'double':
      return (text, cells, index) => {
        const value = SCIENTIFIC.test(text) ? text : decimal(text, cells, index);
        if (value !== null && !fitsFloat(value, column.kind === 'float')) {
          tell(`has numbers with more digits than ${column.declared} holds, which were stored as the nearest one`);
        }
        return value;
      };
    case 'boolean':
      return (_, cells, index) => cells.optionalBoolean(index)?.toString() ?? null;
    case 'bytes':
      return (text, cells, index) => {
        const value = asWritten(text, cells, index);
        if (!value || !(bytes || MAY_BE_ENCODED.test(value))) return value;
        return `\\x${(cells.optionalBytes(index) ?? Buffer.from(value)).toString('hex')}`;
      };
    case 'date':
      return (text, cells, index) => {
        if (isFar(text)) return text;
        const day = cells.optionalDay(index);
        if (day === null || !advice || (text.length <= 10 && !COUNT.test(text)) || MIDNIGHT.test(text)) return day;
        if (MIDNIGHT.test(cells.optionalTimestamp(index)!)) return day;
        throw bad(text, `has a time of day, which a date would lose. ${advice}`);
      };
    case 'timestamp':
      return (text, cells, index) => {
        const value = isFar(text) ? text : cells.optionalTimestamp(index);
        if (!value?.endsWith('Z')) return value;
        tell(`has times with a zone, which were stored as UTC, since ${column.declared} keeps none`);
        return value.slice(0, -1);
      };
    case 'instant': {
      const inZone = timeZone && parserFor({ kind: 'date', timeZone }).timestamp;
      return (text, cells, index) => {
        if (isFar(text)) return text;
        const value = cells.optionalTimestamp(index);
        if (value === null || value.endsWith('Z')) return value;
        if (!inZone) tell('has times without a zone, which were read as UTC. If that is wrong, set `timeZone`');
        try {
          return inZone ? inZone(value) : `${value}Z`;
        } catch (error) {
          throw error instanceof InvalidValue ? bad(text, error.message) : error;
        }
      };
    }
    default:
      if (column.limits.dropsSmallUnits) tell(`goes into an ${column.declared}, which drops any smaller units`);
      return asWritten;
  }
}

/** Most dates are ruled out by two characters, which is quicker than the pattern. */
function isFar(text: string): boolean {
  return (text[4] !== '-' || text.endsWith('C')) && FAR_DATE.test(text);
}

function isJsonArray(text: string): boolean {
  try {
    return text[0] === '[' && Array.isArray(JSON.parse(text));
  } catch {
    return false;
  }
}
