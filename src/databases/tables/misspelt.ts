// A property that is no column is not written. That is ordinary, unless it was meant for a column that then stays empty.
import { distance } from 'fastest-levenshtein';
import { didYouMean } from '../../jobs/suggest.js';
import type { WriteContext, Writer, WriteSession } from '../../jobs/writer.js';
import type { Field, Relation } from './contract.js';

type Plain<Name extends string> = Name extends `${infer Head}_${infer Tail}`
  ? Plain<`${Head}${Tail}`>
  : Lowercase<Name>;

type Head<Name> = Name extends `${infer First}${string}` ? First : '';
type Tail<Name> = Name extends `${string}${infer Rest}` ? Rest : '';

/** Whether the two are the same but for one letter that is missing, added, or swapped with the next. */
type IsSlip<A, B> = A extends B | Tail<B> | `${Head<Tail<B>>}${Head<B>}${Tail<Tail<B>>}`
  ? true
  : B extends Tail<A>
    ? true
    : Head<A> extends Head<B>
      ? IsSlip<Tail<A>, Tail<B>>
      : false;

/** In a name as short as `id`, one more letter makes another word. */
type IsNear<Key extends string, Column extends string> =
  Tail<Tail<Column>> extends '' ? (Key extends Column ? true : false) : IsSlip<Key, Column>;

type Complaint<Key, Column> = Key extends string
  ? Column extends string
    ? IsNear<Plain<Key>, Plain<Column>> extends true
      ? `${Key} is no column. Did you mean ${Column}?`
      : never
    : never
  : never;

/** What is wrong with the properties of `Item`, for a table whose rows are `Row`; `undefined` if nothing is. A generic `Item` is judged by its constraint. */
export type Misspelt<Item, Row> = Item extends unknown
  ? Complaint<Exclude<keyof Item, keyof Row>, Exclude<keyof Row, keyof Item>> | undefined
  : never;

/** A writer of `Row`, which no step takes if its `Item` has a misspelt column. */
export interface CheckedWriter<Item, Row> extends Omit<Writer<Item & Row>, '~misspelt'> {
  /** Carries types only. */
  readonly '~misspelt'?: Misspelt<Item, Row>;
}

/** How many items of each batch are looked at, evenly spread. All would slow a load. */
const SAMPLE = 20;

const plain = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Whether `key` is a slip for the column's name, or one of the two abbreviates the other, as qty does quantity. */
function resembles(key: string, { property, name }: Field): boolean {
  return [property, name].some((spelling) => {
    const [short = '', long = ''] = [plain(key), plain(spelling)].sort((a, b) => a.length - b.length);
    const edits = distance(short, long);
    if (short.length < 3) return edits === 0;
    const isShuffled = [...short].sort().join() === [...long].sort().join();
    const isAbridged = edits === long.length - short.length && short[0] === long[0];
    return edits <= (long.length > 5 ? 2 : 1) || isShuffled || isAbridged;
  });
}

/** Has the session note each property that is no column, and resembles one that its item leaves out. */
export function notingMisspellings(
  { fields, quoted }: Relation,
  context: WriteContext,
  session: WriteSession<unknown>,
): WriteSession<unknown> {
  const seen = new Set(fields.map(({ property }) => property));
  const check = (item: object, key: string): void => {
    const meant = fields.filter((field) => !(field.property in item) && resembles(key, field));
    const suggestion = didYouMean(
      key,
      meant.map(({ property }) => property),
    );
    if (suggestion)
      context.note(
        `Items have ${JSON.stringify(key)}, which is not written: the Drizzle table ${quoted} has no such column.${suggestion}`,
      );
  };
  const write = session.write.bind(session);
  session.write = (items, ordinals) => {
    for (let at = 0; at < items.length; at += Math.ceil(items.length / SAMPLE)) {
      const item = items[at];
      if (typeof item !== 'object' || item === null) continue;
      for (const key of Object.keys(item).filter((key) => !seen.has(key))) {
        seen.add(key);
        check(item, key);
      }
    }
    return write(items, ordinals);
  };
  return session;
}
