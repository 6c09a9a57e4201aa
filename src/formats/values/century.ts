import { type Day, exists, isoDay } from './calendar.js';
import { InvalidValue } from './format.js';
import { answered, type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';

const USUAL_FIRST = 1950;
/** Years that span more than this leave too small a gap to say where they begin. */
const MAX_SPAN = 66;
const PAST =
  /birth|\b(?:dob|d o b|born|bday|geb|death|died|dod)\b|geburt|geboren|geboorte|naissance|nacimiento|nasci[tm]/;
const FUTURE = /expir|expect|estimat|matur|retire|renew|ablauf|\b(?:due|next|until|valid to|best before)\b/;

const numberOf = ({ year, month, day }: Day): number => year * 10_000 + month * 100 + day;
const centuryFrom = (first: number): number => numberOf({ year: first + 99, month: 12, day: 31 });

/** In which hundred years a column's two-digit years lie. `yearOf` gives those of 1950 to 2049. */
export function centuryQuestion({ name, options }: Clues, yearOf: (text: string) => number | undefined): Question {
  // It is tomorrow already in some zones.
  const now = new Date(Date.now() + 14 * 3_600_000);
  const today = { year: now.getUTCFullYear(), month: now.getUTCMonth() + 1, day: now.getUTCDate() };
  const { century } = options;
  if (century) return answered({ century: century === 'past' ? numberOf(today) : centuryFrom(century) });
  const isPast = PAST.test(name) && !FUTURE.test(name);
  const usualYears: [number, number] = [FUTURE.test(name) ? 1970 : USUAL_FIRST, today.year + 1];
  let [first, last] = [Infinity, -Infinity];
  return {
    add(text) {
      const year = yearOf(text);
      if (year) [first, last] = [Math.min(first, year), Math.max(last, year)];
    },
    answer(complete) {
      if (isPast) return { century: numberOf(today) };
      const isUsual = complete && first >= usualYears[0] && last - first <= MAX_SPAN;
      return isUsual ? { century: centuryFrom(USUAL_FIRST) } : { usualYears };
    },
    guess(answer) {
      if (first > last) return undefined;
      if (isPast) return `two-digit years, read as past ones. If that is wrong, set ${setting('century', USUAL_FIRST)}`;
      const isRead = answer.century || (first >= usualYears[0] && last <= usualYears[1]);
      return !!isRead && 'two-digit years from 1950 to 2049';
    },
  };
}

/** Moves a day with a two-digit year into its column's century. */
export function inCentury(day: Day, { century, usualYears }: Meanings): Day {
  if (century) {
    const year = day.year + 100 * Math.floor((century - numberOf(day)) / 1_000_000);
    if (!exists(year, day.month, day.day)) throw new InvalidValue(`is not a date in ${year}`);
    return { ...day, year };
  }
  if (!usualYears || (day.year >= usualYears[0] && day.year <= usualYears[1])) return day;
  const [early, late] = [1900, 2000].map((first) => isoDay({ ...day, year: first + (day.year % 100) }));
  throw new UnknownMeaning(
    `is ${early} or ${late}, and its column does not show which. Set ${setting('century', 'past')} if no date lies ahead, ` +
      `or name the first of the hundred years, such as ${setting('century', 2000)} or ${setting('century', USUAL_FIRST)}`,
  );
}
