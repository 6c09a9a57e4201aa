import { InvalidValue } from './format.js';
import { answered, type Clues, type Meanings, type Pair, type Question, setting, UnknownMeaning } from './meanings.js';

// Not the cent sign, which changes the amount.
const SIGN = /^(?:[A-Z]{0,3}(?![¢￠])\p{Sc}|(?:kr|Kr|Fr|SFr|Rs)\.?|zł|Kč|Ft|lei|Rp|RM|R|円|元)$/u;

/** Each currency with the signs that usually mean it. */
const SIGNS =
  'USD $ US$ U$,EUR €,GBP £ GB£,JPY ¥ JP¥ 円,CNY CN¥ 元,CAD C$ CA$ CAN$,AUD A$ AU$,NZD NZ$,HKD HK$,SGD S$ SG$,MXN MX$,' +
  'TWD NT$,BRL R$,INR ₹ Rs ₨,CHF Fr SFr,PLN zł,CZK Kč,HUF Ft,RON lei,IDR Rp,MYR RM,ZAR R,KRW ₩,RUB ₽,TRY ₺,ILS ₪,UAH ₴,' +
  'VND ₫,THB ฿,PHP ₱,NGN ₦,kr Kr';
const CODES = new Map(
  SIGNS.split(',').flatMap((line) => line.split(' ').map((sign, _, [code]) => [sign, code!] as const)),
);
/** Signs that also stand for other currencies, in a column that names one of those by its code. */
const SHARED: Record<string, RegExp> = {
  $: /^(?:..D|MXN|ARS|CLP|COP|UYU|BRL)$/,
  '¥': /^CNY$/,
  '£': /^(?:EGP|GIP|LBP)$/,
  kr: /^(?:SEK|NOK|DKK|ISK)$/,
  Rs: /^(?:PKR|LKR|NPR|MUR)$/,
  Fr: /^(?:XOF|XAF|XPF)$/,
};
const IN_HEADER = /\b(?:usd|eur|gbp|jpy|chf|cny|inr|aud|nzd|sek|nok|dkk|pln|czk|brl|mxn)\b|[$€£¥]/;
const CURRENCY_HEADER = /currency|\b(?:ccy|curr?|wahrung|waehrung|devise|moneda|moeda|valuta)\b/;
/** Bounds the memory of a survey. */
const MAX_SPELLINGS = 300;

let isoCodes: Set<string> | undefined;

export function isCurrency(text: string): boolean {
  isoCodes ??= new Set(Intl.supportedValuesOf('currency'));
  return SIGN.test(text) || isoCodes.has(text);
}

function isSame(column: string, cell: string): boolean {
  if (column === cell) return true;
  const [own, other] = [column, cell].map((sign) => sign.replace('.', '').replace('￥', '¥').replace('Kr', 'kr')) as [
    string,
    string,
  ];
  if ((CODES.get(own) ?? own) === (CODES.get(other) ?? other)) return true;
  return !!SHARED[other]?.test(own) || (own === 'kr' && SHARED.kr!.test(other));
}

function namesSeveral(pairs: Pair[]): boolean {
  return new Set(pairs.map(([, name]) => name).filter((name) => name && !/\d/.test(name))).size > 1;
}

/** Which currency a column is in: the one with twice as many cells as any other. */
export function currencyQuestion(clues: Clues, currencyOf: (text: string) => string | undefined): Question {
  if (clues.options.currency) return answered({ currency: [clues.options.currency] });
  const counts = new Map<string, number>();
  let bare = 0;
  return {
    add(text) {
      const sign = currencyOf(text);
      if (!sign) bare++;
      else if (counts.has(sign) || counts.size < MAX_SPELLINGS) counts.set(sign, (counts.get(sign) ?? 0) + 1);
    },
    answer(complete) {
      const cellsIn = (sign: string): number =>
        [...counts].reduce((sum, [other, count]) => sum + (isSame(sign, other) ? count : 0), 0);
      const [first] = [...counts.keys()].sort((a, b) => cellsIn(b) - cellsIn(a));
      if (!first) return {};
      if (clues.beside(CURRENCY_HEADER).some(namesSeveral)) return { currency: ['any'] };
      // Bare amounts are in the currency of their header.
      const named = IN_HEADER.exec(clues.name)?.[0].toUpperCase();
      if (named && bare > cellsIn(first) && !isSame(first, named)) return { currency: [named] };
      const [second] = [...counts.keys()]
        .filter((sign) => !isSame(first, sign))
        .sort((a, b) => cellsIn(b) - cellsIn(a));
      if (!second || cellsIn(first) >= 2 * cellsIn(second)) return { currency: [first] };
      return complete ? { currency: [first, second] } : {};
    },
  };
}

/** Refuses an amount that would pass for one in the column's currency once its sign is dropped. */
export function checkCurrency(sign: string, { currency = [] }: Meanings): void {
  const [own, rival] = currency;
  if (own === 'any' || (own && !rival && isSame(own, sign))) return;
  const any = `${setting('currency', 'any')} to drop every sign`;
  if (own && !rival)
    throw new InvalidValue(`is in another currency than its column, which is in ${own}. Convert it, or set ${any}`);
  throw new UnknownMeaning(
    `is in a column that mixes currencies, ${own} and ${rival} among them. ` +
      `Set ${setting('currency', own ?? sign)} to make bad records of the others, or ${any}`,
  );
}
