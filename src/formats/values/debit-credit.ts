import type { Mark } from './format.js';
import { type Clues, type Meanings, type Pair, type Question, setting, UnknownMeaning } from './meanings.js';
import { digitsOf, type Spelling, spellingOf } from './number-spelling.js';

const BALANCE = /\b(?:balance|bal|saldo|solde|kontostand)\b/;
const SIDES = ['DR', 'CR'] as const;
type Side = (typeof SIDES)[number];

/** In millionths. A float is near enough, since this is only evidence. */
function amountOf(text: string | undefined, mark: Mark): { value: number; side: Side | undefined } | undefined {
  const spelling = spellingOf(text ?? '');
  const digits = spelling && digitsOf(spelling, mark);
  if (!digits) return undefined;
  return { value: Number(`${spelling.negative ? '-' : ''}0${digits.whole}.${digits.fraction}e6`), side: spelling.side };
}

/** The side whose amounts lower a running balance, in a statement that runs either way in time. */
function loweringSide(pairs: Pair[], mark: Mark): Side | undefined {
  const rows = pairs.map((cells) => cells.map((text) => amountOf(text, mark)));
  const explains = (negative: Side, step: number): boolean => {
    const fits = rows.flatMap(([amount, balance], at) => {
      const before = rows[at - step]?.[1];
      if (!amount?.side || !amount.value || !balance || !before || balance.side || before.side) return [];
      return Math.abs(before.value + amount.value * (amount.side === negative ? -1 : 1) - balance.value) < 1;
    });
    const fitting = fits.filter(Boolean).length;
    return fitting >= 2 && fitting >= 0.8 * fits.length;
  };
  const [side, rival] = SIDES.filter((negative) => explains(negative, 1) || explains(negative, -1));
  return rival ? undefined : side;
}

/** Which of DR and CR is below zero. Statements and ledgers differ, so only a balance can tell. */
export function negativeQuestion({ options, format, beside }: Clues): Question {
  const mark = (format.kind === 'number' && format.decimal) || '.';
  let hasSides = false;
  return {
    add(text) {
      hasSides ||= /[cd][rbe]/i.test(text);
    },
    answer() {
      const negative =
        options.negative ?? (hasSides ? beside(BALANCE) : []).map((pairs) => loweringSide(pairs, mark)).find(Boolean);
      return negative ? { negative } : {};
    },
    guess: ({ negative }) => !options.negative && negative && `${negative} below zero, as the balance shows`,
  };
}

export function isBelowZero({ side }: Spelling, { negative }: Meanings): boolean {
  if (negative) return side === negative;
  throw new UnknownMeaning(
    `is a ${side === 'CR' ? 'credit' : 'debit'}, and no balance shows which side is below zero. Set ` +
      `${setting('negative', 'DR')} as on a bank statement, or ${setting('negative', 'CR')} as in a ledger`,
    true,
  );
}
