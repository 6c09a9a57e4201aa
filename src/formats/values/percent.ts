import { InvalidValue } from './format.js';
import { answered, type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';

/** A bare % will not do: spreadsheets put it over columns that hold fractions. */
const IN_PERCENT = /\b(?:percent(?:age)?s?|per cent|pct|perc|pourcentage|porcentaje|percentuale)\b|prozent|procent/;

/** Whether 12.5% is 12.5 or 0.125. Only a header can tell. */
export function percentQuestion({ name, options }: Clues): Question {
  if (options.percent) return answered({ percent: options.percent });
  let [marked, bare] = [0, 0];
  return {
    add(text) {
      if (/[%％]/.test(text)) marked++;
      else if (/[1-9]/.test(text)) bare++;
    },
    answer() {
      if (bare > marked) return { percent: 'stray' };
      return marked === 0 ? {} : { percent: IN_PERCENT.test(name) ? 'number' : 'ask' };
    },
    guess: ({ percent }) => percent === 'number' && 'percentages, read as its name says: 5% is 5',
  };
}

/** The power of ten by which a percentage is multiplied. */
export function percentExponent({ percent }: Meanings): number {
  if (percent === 'number' || percent === 'fraction') return percent === 'number' ? 0 : -2;
  const advice = `Set ${setting('percent', 'number')} to read 5% as 5, or ${setting('percent', 'fraction')} for 0.05`;
  if (percent === 'stray') throw new InvalidValue(`is a percentage among plain numbers. ${advice}`);
  throw new UnknownMeaning(`is a percentage, and its column does not show how to count it. ${advice}`, !!percent);
}
