import { bytesQuestion } from './bytes.js';
import type { Day } from './calendar.js';
import { centuryQuestion } from './century.js';
import { currencyQuestion } from './currency.js';
import { dateSpeller, type DateSpelling, inOrder, ORDERS } from './date-spelling.js';
import { compilePattern } from './date-pattern.js';
import { negativeQuestion } from './debit-credit.js';
import { epochQuestion } from './epoch.js';
import type { DateFormat } from './format.js';
import { formulasQuestion } from './formulas.js';
import { exponentsQuestion } from './lost-digits.js';
import { answered, type Clues, type Question } from './meanings.js';
import { spellingOf } from './number-spelling.js';
import { percentQuestion } from './percent.js';
import { zonesQuestion } from './zone-names.js';

/** What must be found out about a column of this format, beyond its spelling. */
export function questionsFor(clues: Clues): Question[] {
  const { format } = clues;
  switch (format.kind) {
    case 'number':
      return [
        percentQuestion(clues),
        currencyQuestion(clues, (text) => (/^[-\d.,]+$/.test(text) ? undefined : spellingOf(text)?.currency)),
        exponentsQuestion(clues),
        negativeQuestion(clues),
      ];
    case 'date':
      return dateQuestions(clues, format);
    case 'text':
      return [formulasQuestion(clues), exponentsQuestion(clues)];
    case 'bytes':
      return [bytesQuestion(clues)];
    case 'boolean':
      return [];
  }
}

function dateQuestions(clues: Clues, { order, pattern }: DateFormat): Question[] {
  const spell = dateSpeller(pattern === undefined ? undefined : compilePattern(pattern));
  const orders = order && order !== 'iso' ? [order] : ORDERS;
  // The questions are put each cell in turn, and it is taken apart once.
  let last: { text?: string; spelling?: DateSpelling | undefined; day?: Day | undefined } = {};
  const read = (text: string): typeof last => {
    if (text === last.text) return last;
    const spelling = spell(text);
    const day = spelling?.fields ? orders.map((each) => inOrder(spelling.fields!, each)).find(Boolean) : spelling?.day;
    return (last = { text, spelling, day });
  };
  return [
    centuryQuestion(clues, (text) => (read(text).day?.short ? read(text).day!.year : undefined)),
    epochQuestion(clues, (text) => !!read(text).day),
    zonesQuestion((text) => read(text).spelling?.time.zoneName),
    answered(clues.options.zones ? { zones: clues.options.zones } : {}),
  ];
}
