/** Matches a time on the clock when every list holds that part of it. Months count from 1, weekdays from Sunday, 0. */
export interface Calendar {
  second: number[];
  minute: number[];
  hour: number[];
  dayOfMonth: number[];
  month: number[];
  dayOfWeek: number[];
  /** Absent: every year. */
  year?: number[];
}

interface Field {
  label: string;
  least: number;
  most: number;
  /** In order, from `least`. */
  names?: string[];
}

const FIELDS = {
  second: { label: 'second', least: 0, most: 59 },
  minute: { label: 'minute', least: 0, most: 59 },
  hour: { label: 'hour', least: 0, most: 23 },
  dayOfMonth: { label: 'day of the month', least: 1, most: 31 },
  month: { label: 'month', least: 1, most: 12, names: 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ') },
  dayOfWeek: { label: 'weekday', least: 0, most: 7, names: 'SUN MON TUE WED THU FRI SAT'.split(' ') },
} satisfies Record<string, Field>;

const MACROS: Record<string, string> = {
  '@YEARLY': '0 0 1 1 *',
  '@ANNUALLY': '0 0 1 1 *',
  '@MONTHLY': '0 0 1 * *',
  '@WEEKLY': '0 0 * * 0',
  '@DAILY': '0 0 * * *',
  '@MIDNIGHT': '0 0 * * *',
  '@HOURLY': '0 * * * *',
};

const LONGEST_MONTHS = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

export type Refuse = (reason: string) => never;

function numberOf(text: string, { label, least, most, names }: Field, refuse: Refuse): number {
  const value = /^\d+$/.test(text) ? Number(text) : names?.includes(text) ? names.indexOf(text) + least : NaN;
  if (value >= least && value <= most) return value;
  return refuse(
    `"${text}" is no ${label}. Use ${least} to ${most}${names ? `, or ${names[0]} to ${names.at(-1)}` : ''}.`,
  );
}

/** `star` is where `*` begins, which matters to a step. */
function valuesOf(text: string, field: Field, refuse: Refuse, star = field.least): number[] {
  const isDay = field === FIELDS.dayOfMonth || field === FIELDS.dayOfWeek;
  if (isDay && /#|(^|[\d,])(L|LW|W)($|[,-])|^[A-Z]{3}L$/.test(text)) {
    refuse('Temporal has no L, W or #. Name every day on which it may fall, and decide with .when() on the steps.');
  }
  const values = new Set<number>();
  for (const part of (isDay && text === '?' ? '*' : text).split(',')) {
    const [, first, last, step] = /^(\*|\w+)(?:(?<!\*)-(\w+))?(?:\/(\d+))?$/.exec(part) ?? [];
    if (first === undefined) refuse(`"${part}" is no ${field.label}. Write it like *, 5, 1-5, 1,3 or */2.`);
    let from = first === '*' ? star : numberOf(first, field, refuse);
    let to = last ? numberOf(last, field, refuse) : first === '*' || step ? field.most : from;
    // Sunday is both ends of the week.
    if (field === FIELDS.dayOfWeek && last) [from, to] = [from % 7, to === 0 && from % 7 > 0 ? 7 : to];
    if (first === '7' && last === '7' && field === FIELDS.dayOfWeek) to = 0;
    if (from > to) refuse(`"${part}" runs backwards. Write it as two ranges, with a comma between them.`);
    const stride = Number(step ?? 1);
    if (stride < 1 || stride > field.most + 1) {
      refuse(`The step in "${part}" must be from 1 to ${field.most + 1}. For other intervals use .runEvery().`);
    }
    for (let value = from; value <= to; value += stride) values.add(field === FIELDS.dayOfWeek ? value % 7 : value);
  }
  return [...values].sort((a, b) => a - b);
}

/**
 * Reads five fields as Unix cron does, and six as Spring does. A time is due when any of the calendars matches it.
 * Temporal is never given the text: it would take the sixth field for a year.
 */
export function parseCron(expression: string, refuse: Refuse): Calendar[] {
  if (typeof expression !== 'string') refuse('Give it as text, such as "0 2 * * *".');
  const text = expression.trim().toUpperCase();
  if (text.startsWith('@') && !MACROS[text]) {
    refuse(`Use one of ${Object.keys(MACROS).join(', ').toLowerCase()}, or .runEvery() or .runOnce().`);
  }
  if (/^(CRON_)?TZ=/.test(text)) refuse('Give the time zone as the option "timezone".');
  const fields = (MACROS[text] ?? text).split(/\s+/);
  if (fields.length !== 5 && fields.length !== 6) {
    refuse('Write five fields (minute, hour, day of the month, month, weekday), or six with the second first.');
  }
  const isUnix = fields.length === 5;
  const [second = '', minute = '', hour = '', day = '', month = '', weekday = ''] = isUnix ? ['0', ...fields] : fields;
  const calendar: Calendar = {
    second: valuesOf(second, FIELDS.second, refuse),
    minute: valuesOf(minute, FIELDS.minute, refuse),
    hour: valuesOf(hour, FIELDS.hour, refuse),
    dayOfMonth: valuesOf(day, FIELDS.dayOfMonth, refuse),
    month: valuesOf(month, FIELDS.month, refuse),
    // Spring's week begins on Monday.
    dayOfWeek: valuesOf(weekday, FIELDS.dayOfWeek, refuse, isUnix ? 0 : 1),
  };

  // Unix cron runs on either day when neither field begins with a star. Spring and Temporal want both.
  if (isUnix && !/^[*?]/.test(day) && !/^[*?]/.test(weekday)) {
    return [
      { ...calendar, dayOfWeek: valuesOf('*', FIELDS.dayOfWeek, refuse) },
      { ...calendar, dayOfMonth: valuesOf('*', FIELDS.dayOfMonth, refuse) },
    ];
  }
  if (calendar.month.every((number) => LONGEST_MONTHS[number - 1]! < calendar.dayOfMonth[0]!)) {
    refuse('No such date ever comes.');
  }
  return [calendar];
}
