import type { Digits, NewColumnKind as Type } from '../../databases/tables/catalog.js';
import { widen } from '../../databases/tables/digits.js';
import { USUAL_NULLS } from '../../formats/csv/row.js';
import { isAboutMeaning } from '../../formats/values/explain.js';
import { DataSourceError } from '../../jobs/errors.js';
import type { FileOptions, Source, SourceRecord } from '../formats/contract.js';
import { itemsOf } from '../formats/items-of.js';
import { optionsFor, ownOptions } from '../formats/value-options.js';
import { columnNames } from './match-columns.js';

/** What a cell needs; nothing if it is empty. `doubt` says that it has two readings. */
type Need = { type: Type; doubt?: DataSourceError; decimal?: string } | undefined;

/** What the options say of a column. */
interface Told {
  hasZone: boolean;
  hasCentury: boolean;
  /** A way to read dates was given for this very column. */
  isDate: boolean;
  /** Whether a cell has a sign that an option explains, and so may be an amount. */
  isAmount(text: string): boolean;
}

type Inferred = { name: string; kind: Type; digits: Digits; doubt: DataSourceError | undefined };

/** Pairs of types of which the second holds the values of both. */
const WIDENINGS = ['bigint decimal', 'date timestamp', 'json rawJson'];
/** No sign of a code: no leading zero or plus, no unit, and spaces only in an amount with a fraction. */
const QUANTITY = /^[-−]?(?:0|0?[.,]\d+|[1-9][\d.,'’]*|[1-9]\d{0,2}(?:\s\d{3})+[.,]\d+)$/;
/** Longer runs of digits are card and account numbers, which other programs would round. */
const MAX_DIGITS = 15;
const CODE_NAME = /(?:^|_)(?:(?:tele)?phone|tel|telefon|mobile|fax|zip|zipcode|postcode|postal|plz)(?:_|\d|$)/;
const FULL_YEAR = /(?<!\d)\d{4}(?!\d)/;
const TEXT: Need = { type: 'text' };

function attempt(fallback: Type, read: () => Type | Need): Need {
  try {
    const found = read();
    return typeof found === 'string' ? { type: found } : found;
  } catch (error) {
    // Text loses nothing of a cell whose meaning is in doubt.
    const isOpen = error instanceof DataSourceError && !isAboutMeaning(error);
    return isOpen ? { type: fallback, doubt: error } : TEXT;
  }
}

function toldOf(options: FileOptions, header: string): Told {
  const { timeZone, century, percent, negative, currency } = optionsFor(options, header);
  const own = ownOptions(options, header);
  return {
    hasZone: timeZone !== undefined,
    hasCentury: century !== undefined,
    isDate: !!(own?.epoch ?? own?.dateFormat ?? own?.century),
    isAmount: (text) =>
      (!!percent && text.includes('%')) ||
      (!!negative && /[cd]r|db|debit|credit/i.test(text)) ||
      (!!currency && (/\p{Sc}/u.test(text) || text.includes(currency))),
  };
}

function dateNeed(record: SourceRecord, index: number, text: string, { hasZone, hasCentury, isDate }: Told): Need {
  if (!isDate && !FULL_YEAR.test(text) && !(hasCentury && /\D/.test(text))) return TEXT;
  return attempt(text.includes(':') ? 'timestamp' : 'date', () => {
    const value = record.optionalTimestamp(index)!;
    if (/\.\d{6}0*[1-9]/.test(value)) return 'text';
    if (!text.includes(':') && value.endsWith('T00:00:00')) return 'date';
    return value.endsWith('Z') || hasZone ? 'instant' : 'timestamp';
  });
}

function needOf(record: SourceRecord, index: number, source: Source, told: Told): Need {
  const text = record.optionalString(index);
  if (text === null) return undefined;
  const json = record.json?.(index);
  if (told.isDate && /\d/.test(text)) return dateNeed(record, index, text, told);
  if (told.isAmount(text))
    return attempt('decimal', () => {
      const decimal = record.optionalDecimal(index);
      return decimal === null ? TEXT : { type: 'decimal', decimal };
    });
  if (json !== undefined && !(record.isUntyped && json[0] === '"')) {
    if (json[0] === '"') return /^\d{4}-/.test(text) ? dateNeed(record, index, text, told) : TEXT;
    if (json[0] === '{' || json[0] === '[') return { type: json.includes('\\u0000') ? 'rawJson' : 'json' };
    if (/^[tf]/.test(json)) return { type: 'boolean' };
    return /^-?\d{1,18}$/.test(json) ? { type: 'bigint' } : { type: 'decimal', decimal: json };
  }
  if (source.isLiteral ? text === '' : text === '' || USUAL_NULLS.test(text))
    return source.isLiteral ? TEXT : undefined;
  if (/^(?:true|false)$/i.test(text)) return { type: 'boolean' };
  if (/^(?:0|-?[1-9]\d*)$/.test(text)) return text.length > MAX_DIGITS ? TEXT : { type: 'bigint' };
  const isDotted = /^\d+\.\d+\.\d+$/.test(text) && !/^\d{1,3}\.\d{3}\.\d{3}$/.test(text);
  if (isDotted || !QUANTITY.test(text)) return dateNeed(record, index, text, told);
  // An address such as 192.168.100.200 would pass for a number with points between its thousands.
  if (/^(?:[12]?\d?\d\.){3}[12]?\d?\d$/.test(text)) return TEXT;
  return attempt('decimal', () => {
    const decimal = record.optionalDecimal(index)!;
    return /^-?\d{1,15}$/.test(decimal) ? 'bigint' : { type: 'decimal', decimal };
  });
}

function widest(a: Type | undefined, b: Type): Type {
  if (a === undefined || a === b || WIDENINGS.includes(`${a} ${b}`)) return b;
  return WIDENINGS.includes(`${b} ${a}`) ? a : 'text';
}

/** Reads the whole file, and gives each column a type that holds all its values. Where in doubt, that is text. */
export async function inferColumns(source: Source, options: FileOptions): Promise<Inferred[]> {
  const columns = await surveyColumns(source, options);
  for (const { doubt } of columns) if (doubt) throw doubt;
  return columns;
}

/** As `inferColumns`, but a column whose values have two readings says so, and throws nothing. */
export async function surveyColumns(source: Source, options: FileOptions): Promise<Inferred[]> {
  const declared = source.types;
  if (declared) {
    return columnNames(source.headers).map((name, at) => {
      const { kind, digits = { whole: 18, scale: 0 } } = declared[at]!;
      const { hasZone, isDate } = toldOf(options, source.headers[at]!);
      const told = isDate && !/^(date|timestamp|instant)$/.test(kind) ? 'timestamp' : kind;
      return { name, kind: told === 'timestamp' && hasZone ? 'instant' : told, digits, doubt: undefined };
    });
  }
  const types = columnNames(source.headers).map((name): Type | undefined =>
    CODE_NAME.test(name) ? 'text' : undefined,
  );
  // Whole numbers are not measured.
  const digits = types.map((): Digits => ({ whole: 18, scale: 0 }));
  const told: Told[] = [];
  const doubts: (DataSourceError | undefined)[] = [];
  // The reader may map a record again once it knows more, so only what it hands over counts.
  const reader = source.reader((record) =>
    source.headers.map((header, index) => {
      try {
        return types[index] === 'text'
          ? undefined
          : needOf(record, index, source, (told[index] ??= toldOf(options, header)));
      } catch {
        return TEXT;
      }
    }),
  );
  for await (const records of itemsOf(reader)) {
    for (const needs of records) {
      for (const [index, need] of needs.entries()) {
        if (!need) continue;
        types[index] = widest(types[index], need.type);
        if (need.decimal) widen(digits[index]!, need.decimal);
        doubts[index] ??= need.doubt;
      }
    }
  }
  return columnNames(source.headers).map((name, index) => {
    const kind = types[index] ?? 'text';
    return { name, kind, digits: digits[index]!, doubt: kind === 'text' ? undefined : doubts[index] };
  });
}
