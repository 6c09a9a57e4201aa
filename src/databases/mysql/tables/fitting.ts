// Even in strict mode, MySQL rounds 1.5 into an integer, drops fractions of seconds, and renumbers a 0.
import { misfit, NUMBER, plainValue, shown, survivesFloat } from '../../generic/tables/cells.js';
import type { ColumnFacts, Field } from '../../generic/tables/dialect.js';
import type { Value } from '../../generic/link.js';
import { lastPlace } from '../../tables/digits.js';
import { timeText } from '../speech.js';

type Check = (value: NonNullable<Value>, isFilled: boolean) => Value;

const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d?:\d\d(?::\d\d)?)(\.\d+)?)? ?(Z|[-+]\d\d(?::?\d\d)?)?$/;
const DAY = /^\d{4}-\d\d-\d\d$/;
const CLOCK = /^-?\d{1,3}:\d\d(?::\d\d(\.\d+)?)?$/;
const LONG_NUMBER = /"(?:[^"\\]|\\.)*"|([-\d][\d.eE+-]{15,})/g;

function number({ kind, type, limits, isNumbered }: ColumnFacts, mayRound: boolean): Check {
  const isWhole = !['decimal', 'float', 'double'].includes(kind);
  const scale = isWhole ? 0 : mayRound ? undefined : limits.scale;
  const short = new RegExp(`^-?\\d+${scale === 0 ? '' : `(?:\\.\\d{1,${scale ?? ''}})?`}$`);
  const isPlain = !isNumbered && type !== 'year';
  return (value) => {
    if (isPlain && Number.isSafeInteger(value)) return value;
    const text = typeof value === 'string' ? value : `${value as number}`;
    if (!short.test(text)) {
      if (!NUMBER.test(text.trim())) misfit(`${shown(text)} is no number.`);
      if (scale !== undefined && lastPlace(text.trim()) > scale)
        misfit(
          `${text} would be rounded to ${isWhole ? 'a whole number' : `${scale} decimal places`}. Round it yourself.`,
        );
    }
    if (isNumbered && Number(text) === 0) misfit('MySQL would put the next number in place of a 0.');
    if (type === 'year' && Number(text) < 100) misfit('MySQL would guess its century.');
    return value;
  };
}

/** The fraction to send. What Drizzle has filled in, such as the time of an update, may be cut. */
function fraction(given: string | undefined, digits: number, mayCut: boolean): string {
  if (!given) return '';
  if (!mayCut && /[1-9]/.test(given.slice(digits + 1)))
    misfit(
      `It keeps ${digits} decimal places of a second, and would lose the rest of ${given}. Drop them yourself, or widen it.`,
    );
  return digits === 0 ? '' : given.slice(0, digits + 1);
}

function moment({ kind, limits }: ColumnFacts, mayRound: boolean): Check {
  return (value, isFilled) => {
    if (typeof value === 'string' && DAY.test(value)) return value;
    const [, day, clock, part, zone] =
      MOMENT.exec(String(value)) ?? misfit(`${shown(value)} is not written as 2025-03-04 05:06:07.`);
    if (clock === undefined) return day!;
    if (kind === 'date') {
      if (!mayRound && !isFilled && /[1-9]/.test(clock + (part ?? '')))
        misfit(`${shown(value)} has a time of day, which it would lose.`);
      return day!;
    }
    const rest = fraction(part, limits.secondDigits!, mayRound || isFilled);
    if (!zone || zone === 'Z') return `${day} ${clock}${rest}`;
    const local = new Date(`${day}T${clock.replace(/^\d:/, '0$&')}Z`);
    if (!local.toISOString().startsWith(day!)) misfit(`${shown(value)} is no day.`);
    const minutes =
      (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(3).replace(':', ''))) * (zone[0] === '-' ? -1 : 1);
    return timeText(new Date(local.getTime() - minutes * 60_000)).slice(0, 19) + rest;
  };
}

function checkOf(column: ColumnFacts, mayRound: boolean): Check | undefined {
  const { kind, type, limits, labels, members } = column;
  if (column.isNumeric) return number(column, mayRound);
  if (['date', 'timestamp', 'instant'].includes(kind)) return moment(column, mayRound);
  if (kind === 'time') {
    return (value, isFilled) => {
      const [text, part] = CLOCK.exec(String(value)) ?? misfit(`${shown(value)} is not written as 05:06:07.`);
      return text.replace(/\..*/, fraction(part, limits.secondDigits!, mayRound || isFilled));
    };
  }
  // A number would be taken for a place in the list.
  if (labels)
    return (value) =>
      labels.includes(String(value)) ? String(value) : misfit(`${shown(value)} is not among its values.`);
  if (members) {
    const isListed = (text: string): boolean => text === '' || text.split(',').every((one) => members.includes(one));
    return (value) => (isListed(String(value)) ? String(value) : misfit(`${shown(value)} is not made of its values.`));
  }
  if (type === 'json') {
    return (value) => {
      for (const [, long] of String(value).matchAll(LONG_NUMBER))
        if (long && !/^-?\d{1,18}$/.test(long) && !survivesFloat(long))
          misfit(`MySQL would round its number ${long}. Use a longtext column.`);
      return value;
    };
  }
  if (kind === 'bytes') return undefined;
  const { characters = Infinity, bytes = Infinity } = limits;
  return (value) => {
    if (typeof value !== 'string') return value instanceof Uint8Array ? value : String(value);
    // Spaces at the end would be cut in silence.
    if (value.length > characters && [...value].length > characters)
      misfit(`It is longer than ${characters} characters.`);
    return value.length * 3 > bytes && Buffer.byteLength(value) > bytes
      ? misfit(`It is longer than ${bytes} bytes.`)
      : value;
  };
}

export function fitting(column: ColumnFacts, mayRound: boolean): Field['fit'] {
  const check = checkOf(column, mayRound);
  const stampsNull = column.type === 'timestamp' && column.notNull;
  return (given, isFilled = false) => {
    if (typeof given === 'string' && check) return check(given, isFilled);
    if (given === null) return stampsNull ? misfit('It cannot be null.') : null;
    // Drizzle hands a `date` on as it is.
    const isDay = given instanceof Date && column.kind === 'date';
    const value = given instanceof Date ? timeText(given).slice(0, isDay ? 10 : undefined) : plainValue(given)!;
    if (value === Infinity || value === -Infinity) misfit('MySQL has no infinity.');
    return check ? check(value, isFilled) : value;
  };
}
