import { ConfigurationError } from '../../jobs/errors.js';
import { parseBoolean } from './boolean.js';
import { type DateParser, dateParser } from './date-parser.js';
import { compilePattern } from './date-pattern.js';
import { ORDERS } from './date-spelling.js';
import { DateSurvey } from './date-survey.js';
import type { DateFormat, Format, FormatOptions, Survey, ValueKind } from './format.js';
import { type NumberParser, numberParser } from './number-parser.js';
import { NumberSurvey } from './number-survey.js';
import { Zone } from './time.js';

export { AmbiguousValue, InvalidValue } from './format.js';
export type { Format, FormatOptions, Survey, ValueKind } from './format.js';

/** Reads cells. Each method throws `InvalidValue` or `AmbiguousValue`, and may be called unbound. */
export interface ValueParser extends NumberParser, DateParser {
  boolean(this: void, text: string): boolean;
}

function known(format: Format): Survey {
  return { add() {}, settled: true, format: () => format, guess: () => undefined };
}

/** Begins the survey of one column. Where the options leave nothing to find out, it is settled from the start. */
export function surveyColumn(kind: ValueKind, options: FormatOptions, hints: { delimiter?: string }): Survey {
  const { decimal, dateFormat, timeZone } = options;
  if (kind === 'boolean') return known({ kind });
  if (kind === 'number') return decimal ? known({ kind, decimal }) : new NumberSurvey(hints.delimiter);
  const base: DateFormat = timeZone === undefined ? { kind } : { kind, timeZone };
  if (dateFormat === undefined) return new DateSurvey(hints.delimiter, base);
  const order = ORDERS.find((candidate) => candidate === dateFormat.toLowerCase());
  return known(order ? { ...base, order } : { ...base, pattern: dateFormat });
}

/** The parser of a column. The methods of another kind than the format's read as if undecided. */
export function parserFor(format: Format): ValueParser {
  return {
    ...numberParser(format.kind === 'number' ? format : { kind: 'number' }),
    ...dateParser(format.kind === 'date' ? format : { kind: 'date' }),
    boolean: parseBoolean,
  };
}

/** Throws a `ConfigurationError` that names the option which cannot be used. */
export function checkFormatOptions({ decimal, dateFormat, timeZone }: FormatOptions): void {
  if (decimal !== undefined && decimal !== '.' && decimal !== ',') {
    throw new ConfigurationError(`decimal (--decimal) is ${JSON.stringify(decimal)}. Use '.' or ','.`);
  }
  if (dateFormat !== undefined && !isDateFormat(dateFormat)) {
    throw new ConfigurationError(
      `dateFormat (--date-format) is ${JSON.stringify(dateFormat)}. ` +
        `Use 'dmy', 'mdy', 'ymd', or a pattern with a day, a month and a year, such as DD/MM/YYYY.`,
    );
  }
  try {
    if (timeZone !== undefined) new Zone(timeZone);
  } catch {
    throw new ConfigurationError(`timeZone is ${JSON.stringify(timeZone)}. Use an IANA name, such as Europe/Berlin.`);
  }
}

function isDateFormat(value: unknown): boolean {
  return typeof value === 'string' && (/^(?:dmy|mdy|ymd)$/i.test(value) || compilePattern(value) !== undefined);
}
