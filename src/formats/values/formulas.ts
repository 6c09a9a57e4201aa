import { answered, type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';

const GUARDED = /^="((?:[^"]|"")*)"$/;

/** The text within `="00123"`, which exporters write so that a spreadsheet leaves it alone; any other cell as it is. */
export function unguarded(text: string): string {
  return text.charCodeAt(0) === 61 ? (GUARDED.exec(text)?.[1]!.replaceAll('""', '"') ?? text) : text;
}

/** Whether such cells are guards, or the text of formulas. Guards are on most cells, or on those that begin with a digit. */
export function formulasQuestion({ options }: Clues): Question {
  if (options.formulas) return answered({ formulas: options.formulas });
  let [guarded, words, formulas, plain] = [0, 0, 0, 0];
  return {
    add(text) {
      if (text[0] !== '=') plain++;
      else if (!GUARDED.test(text)) formulas++;
      else if (/^="[-+\d"]/.test(text)) guarded++;
      else words++;
    },
    answer(complete) {
      if (guarded + words === 0 && !complete) return {};
      return { formulas: formulas === 0 && (guarded > words || guarded + words > plain) ? 'value' : 'text' };
    },
    guess: (answer) =>
      answer.formulas === 'value' &&
      `cells such as ="007", read as 007. To keep them whole, set ${setting('formulas', 'text')}`,
  };
}

export function formulaValue(text: string, { formulas }: Meanings): string {
  if (formulas === 'text' || !GUARDED.test(text)) return text;
  if (formulas) return unguarded(text);
  throw new UnknownMeaning(`is a formula. Set ${setting('formulas', 'value')} or ${setting('formulas', 'text')}`);
}
