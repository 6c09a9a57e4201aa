import { parseBoolean } from './boolean.js';
import { parseBytes } from './bytes.js';
import { type DateParser, dateParser } from './date-parser.js';
import { ORDERS } from './date-spelling.js';
import { DateSurvey } from './date-survey.js';
import type { DateFormat, Format, FormatOptions, Survey, ValueKind } from './format.js';
import { formulaValue } from './formulas.js';
import { checkDigits } from './lost-digits.js';
import type { Meanings } from './meanings.js';
import { type NumberParser, numberParser } from './number-parser.js';
import { NumberSurvey } from './number-survey.js';

export { AmbiguousValue, InvalidValue } from './format.js';
export { checkColumnFormats, checkFormatOptions, FORMAT_RULES, formatOptionsOf } from './options.js';
export type { Format, FormatOptions, Survey, ValueKind } from './format.js';

/** Reads cells. Each method throws `InvalidValue` or `AmbiguousValue`, and may be called unbound. */
export interface ValueParser extends NumberParser, DateParser {
  boolean(this: void, text: string): boolean;
  bytes(this: void, text: string): Buffer;
  /** The cell as it stands, unless it is a guard such as `="007"`, or has lost digits. */
  text(this: void, text: string): string;
}

function known(format: Format): Survey {
  return { add() {}, settled: true, format: () => format, guess: () => undefined };
}

/** Begins the survey of one column. Where the options leave nothing to find out, it is settled from the start. */
export function surveyColumn(kind: ValueKind, options: FormatOptions, hints: { delimiter?: string }): Survey {
  const { decimal, dateFormat, timeZone } = options;
  if (kind === 'number') return decimal ? known({ kind, decimal }) : new NumberSurvey(hints.delimiter);
  if (kind !== 'date') return known({ kind });
  const base: DateFormat = timeZone === undefined ? { kind } : { kind, timeZone };
  if (dateFormat === undefined) return new DateSurvey(hints.delimiter, base);
  const order = ORDERS.find((candidate) => candidate === dateFormat.toLowerCase());
  return known(order ? { ...base, order } : { ...base, pattern: dateFormat });
}

/**
 * The parser of a column. The methods of another kind than the format's read as if undecided. Without `meanings`, as for
 * a checkpoint from before there were any, a cell is read by its spelling alone.
 */
export function parserFor(format: Format, meanings?: Meanings): ValueParser {
  return {
    ...numberParser(format.kind === 'number' ? format : { kind: 'number' }, meanings),
    ...dateParser(format.kind === 'date' ? format : { kind: 'date' }, meanings),
    boolean: parseBoolean,
    bytes: (text) => parseBytes(text, meanings ?? {}),
    text(text) {
      if (!meanings) return text;
      checkDigits(text, meanings);
      return formulaValue(text, meanings);
    },
  };
}
