import { ConfigurationError } from '../../jobs/errors.js';
import { isPlainObject } from '../../jobs/json.js';
import { checkOptions, type Rule } from '../text/options.js';
import { isCurrency } from './currency.js';
import { compilePattern } from './date-pattern.js';
import type { FormatOptions } from './format.js';
import { isZone } from './zone.js';
import { isOffsetOrZone } from './zone-names.js';

/** The options that take one of a few words. */
const CHOICES = {
  percent: ['number', 'fraction'],
  negative: ['DR', 'CR'],
  exponents: ['exact', 'rounded'],
  epoch: ['seconds', 'milliseconds', 'microseconds', 'nanoseconds', 'excel', 'excel-1904'],
  formulas: ['value', 'text'],
  bytes: ['hex', 'base64', 'text'],
} as const satisfies { [Name in keyof FormatOptions]: readonly FormatOptions[Name][] };

const TEXT: Rule = [(value: unknown): boolean => typeof value === 'string', 'text'];

function oneOf(name: keyof typeof CHOICES): Rule {
  const words: readonly unknown[] = CHOICES[name];
  return [(value: unknown): boolean => words.includes(value), `'${words.join("' or '")}'`];
}

/** In the order in which checkpoints have them. */
export const FORMAT_RULES: Record<keyof FormatOptions, Rule> = {
  decimal: TEXT,
  dateFormat: TEXT,
  timeZone: TEXT,
  percent: oneOf('percent'),
  negative: oneOf('negative'),
  currency: [
    (value: unknown): boolean => typeof value === 'string' && (value === 'any' || isCurrency(value)),
    "a code such as 'EUR', a sign such as '€', or 'any'",
  ],
  exponents: oneOf('exponents'),
  century: [
    (value: unknown): boolean =>
      value === 'past' || (Number.isInteger(value) && Number(value) >= 1000 && Number(value) <= 9900),
    "'past', or the first of a hundred years, such as 1930",
  ],
  epoch: oneOf('epoch'),
  zones: [
    (value: unknown): boolean =>
      isPlainObject(value) &&
      Object.entries(value).every(([name, zone]) => /^[A-Z]{2,5}$/.test(name) && isOffsetOrZone(zone)),
    'abbreviations in capitals, each with a zone such as America/Chicago or an offset such as +08:00',
  ],
  formulas: oneOf('formulas'),
  bytes: oneOf('bytes'),
};

/** Just the options about values: a column's `own`, and otherwise the file's. */
export function formatOptionsOf(file: FormatOptions, own?: FormatOptions): FormatOptions {
  const names = Object.keys(FORMAT_RULES) as (keyof FormatOptions)[];
  return Object.fromEntries(
    names.map((name) => [name, own?.[name] ?? file[name]] as const).filter(([, value]) => value !== undefined),
  );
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
  if (timeZone !== undefined && !isZone(timeZone)) {
    throw new ConfigurationError(`timeZone is ${JSON.stringify(timeZone)}. Use an IANA name, such as Europe/Berlin.`);
  }
}

/** Checks the options that are for single columns. */
export function checkColumnFormats(owner: string, formats: Readonly<Record<string, FormatOptions>> = {}): void {
  for (const [column, format] of Object.entries(formats)) {
    checkOptions(`${owner}'s format for ${JSON.stringify(column)}`, format, FORMAT_RULES);
    checkFormatOptions(format);
  }
}

function isDateFormat(value: unknown): boolean {
  return typeof value === 'string' && (/^(?:dmy|mdy|ymd)$/i.test(value) || compilePattern(value) !== undefined);
}
