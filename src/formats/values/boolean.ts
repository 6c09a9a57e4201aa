import { InvalidValue } from './format.js';

/** With the words that spreadsheets in German, French, Spanish, Italian, Dutch and Portuguese save. */
const TRUE = 'true t yes y on 1 wahr ja j vrai oui verdadero sí si vero sì waar verdadeiro sim';
const FALSE = 'false f no n off 0 falsch nein faux non falso onwaar nee não nao';

const WORDS = new Map<string, boolean>([
  ...TRUE.split(' ').map((word) => [word, true] as const),
  ...FALSE.split(' ').map((word) => [word, false] as const),
]);

export function parseBoolean(text: string): boolean {
  const value = WORDS.get(text) ?? WORDS.get(text.trim().toLowerCase());
  if (value === undefined) throw new InvalidValue('is not a boolean such as true, false, yes, no, 1 or 0');
  return value;
}
