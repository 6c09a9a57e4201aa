import type { CsvRow } from '../formats/csv/csv-row.js';
import { USUAL_NULLS } from '../formats/csv/row.js';
import { quote } from '../formats/text/message-phrases.js';
import { InvalidValue, parserFor } from '../formats/values/index.js';
import { RecordError } from '../jobs/errors.js';
import type { Column, Table } from './catalog.js';
import { fitsFloat, type Guard, guardFor, scaleGuard } from './exactness.js';
import { arrayLiteral } from './json-text.js';

/** A record of either kind of file, with its cells by index. */
export type Cells = {
  [Method in `optional${'String' | 'Bigint' | 'Decimal' | 'Boolean' | 'Day' | 'Timestamp'}`]: (
    index: number,
  ) => ReturnType<CsvRow[Method]>;
};

export interface Conversion {
  table: Table;
  round: boolean;
  timeZone: string | undefined;
  /** The file spells NULL only as an empty cell, so every text is a value. */
  isLiteral: boolean;
  /** The file quotes every cell, so `""` is how it spells an empty one. */
  quotesAll: boolean;
  note(text: string): void;
}

/** Gives a cell as text for Postgres; undefined leaves it to the column's default. */
export type Converter = (cells: Cells, index: number) => string | null | undefined;
type Reading = (text: string, cells: Cells, index: number) => string | null;

const PLAIN_INTEGER = /^-?\d{1,15}$/;
const NOT_FINITE = /^(?:nan|[-+]?inf(?:inity)?)$/i;
const SCIENTIFIC = /^-?\d(?:\.\d+)?e[-+]?\d+$/;
/** Beyond the calendar of the file readers, in the one spelling that Postgres has for it. */
const FAR_DATE = /^(?:[-+]?infinity|\d{5,}-\d\d-\d\d.*|\d{4}-\d\d-\d\d.* BC)$/i;
const MIDNIGHT = /T00:00:00(?:\.0+)?$|[T ]0?0:00(?::00(?:[.,]0+)?)? ?(?:Z|UTC|GMT|[-+][\d:]+)$/;
const ELEMENT = /"((?:[^"\\]|\\.)*)"|[^{},"\s][^{},]*/gs;

export const isJson = ({ base, isArray }: Column): boolean => !isArray && (base === 'json' || base === 'jsonb');

/** Reads cells by their column's type. A value that the column would change is a bad record, or is reported. */
export function converterFor(column: Column, header: string, conversion: Conversion): Converter {
  const { table, round, quotesAll } = conversion;
  const said = new Set<string>();
  const tell = (remark: string): void => {
    if (!said.has(remark)) conversion.note(`column ${quote(header)} ${remark}.`);
    said.add(remark);
  };
  const bad = (text: string, problem: string): RecordError =>
    new RecordError(`${quote(text)} ${problem}`, { column: header });
  const read = readingFor(column, conversion, tell, bad);
  const own = column.base === 'money' && !round ? scaleGuard(table.money!.scale) : guardFor(column, round);
  const guard = own && column.isArray ? eachElement(own) : own;
  const empty = column.notNull && column.hasDefault ? undefined : null;
  const hasMoneyComma = column.base === 'money' && !column.isArray && !table.money!.hasPoint;

  return (cells, index) => {
    const text = cells.optionalString(index);
    const value = text === null || (quotesAll && text === '') ? null : read(text, cells, index);
    if (value === null) {
      if (column.notNull && !column.hasDefault) {
        throw new RecordError(`has no value, and the table's column requires one`, { column: header });
      }
      return empty;
    }
    const loss = guard?.(value);
    if (loss) throw bad(text!, loss);
    return hasMoneyComma ? value.replace('.', ',') : value;
  };
}

function readingFor(
  column: Column,
  { round, timeZone, isLiteral }: Conversion,
  tell: (remark: string) => void,
  bad: (text: string, problem: string) => RecordError,
): Reading {
  const asWritten: Reading = (text) => {
    if (isLiteral || column.labels?.includes(text) || (text === 'null' && isJson(column))) return text;
    if (text !== '' && !USUAL_NULLS.test(text)) return text;
    if (text !== '') tell(`has ${quote(text)}, which was read as no value`);
    return null;
  };
  if (column.isArray) {
    return (text, cells, index) =>
      isJsonArray(text) ? arrayLiteral(text, column.base.startsWith('json')) : asWritten(text, cells, index);
  }
  if (column.isText) return (text) => text;
  const decimal: Reading = (text, cells, index) =>
    text.charCodeAt(text.length - 1) > 0x39 && NOT_FINITE.test(text) ? text : cells.optionalDecimal(index);

  switch (column.base) {
    case 'int2':
    case 'int4':
    case 'int8':
      return (text, cells, index) =>
        PLAIN_INTEGER.test(text) ? text : (cells.optionalBigint(index)?.toString() ?? null);
    case 'numeric':
    case 'money':
      return decimal;
    case 'float4':
    case 'float8':
      return (text, cells, index) => {
        const value = SCIENTIFIC.test(text) ? text : decimal(text, cells, index);
        if (value !== null && !fitsFloat(value, column.base === 'float4')) {
          tell(`has numbers with more digits than ${column.declared} holds, which were stored as the nearest one`);
        }
        return value;
      };
    case 'bool':
      return (_, cells, index) => cells.optionalBoolean(index)?.toString() ?? null;
    case 'date':
      return (text, cells, index) => {
        if (isFar(text)) return text;
        const day = cells.optionalDay(index);
        if (day === null || round || text.length <= 10 || MIDNIGHT.test(text)) return day;
        if (MIDNIGHT.test(cells.optionalTimestamp(index)!)) return day;
        throw bad(text, 'has a time of day, which a date would lose. Correct it, or pass --round');
      };
    case 'timestamp':
      return (text, cells, index) => {
        const value = isFar(text) ? text : cells.optionalTimestamp(index);
        if (!value?.endsWith('Z')) return value;
        tell(`has times with a zone, which were stored as UTC, since ${column.declared} keeps none`);
        return value.slice(0, -1);
      };
    case 'timestamptz': {
      const inZone = timeZone && parserFor({ kind: 'date', timeZone }).timestamp;
      return (text, cells, index) => {
        if (isFar(text)) return text;
        const value = cells.optionalTimestamp(index);
        if (value === null || value.endsWith('Z')) return value;
        if (!inZone) tell('has times without a zone, which were read as UTC. If that is wrong, set --time-zone');
        try {
          return inZone ? inZone(value) : `${value}Z`;
        } catch (error) {
          throw error instanceof InvalidValue ? bad(text, error.message) : error;
        }
      };
    }
    case 'interval':
      if (/ (?:year|month|day|hour|minute)$/.test(column.declared))
        tell(`goes into an ${column.declared}, which drops any smaller units`);
      return asWritten;
    default:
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

function eachElement(guard: Guard): Guard {
  return (literal) => {
    for (const [bare, quoted] of literal.slice(literal.indexOf('{')).matchAll(ELEMENT)) {
      const element = quoted?.replace(/\\(.)/gs, '$1') ?? bare.trim();
      const loss = /^null$/i.test(bare) ? undefined : guard(element);
      if (loss) return `holds ${quote(element)}, which ${loss}`;
    }
    return undefined;
  };
}
