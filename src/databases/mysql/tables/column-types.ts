// MySQL's types, in the terms that all databases share.
import { BOOLEAN_TEXT } from '../../generic/tables/catalog.js';
import type { ColumnFacts } from '../../generic/tables/dialect.js';
import type { Column, ColumnKind, Digits, NewColumnKind, Values } from '../../tables/catalog.js';

/** Stored: begins the comment of a column whose type does not tell what it was made for. */
export const TAGS: Partial<Record<ColumnKind, string>> = { json: 'JSON.', instant: 'UTC.' };

const KINDS: [RegExp, ColumnKind][] = [
  [/^tinyint\(1\)/, 'boolean'],
  [/^bigint/, 'bigint'],
  [/^(tiny|small|medium)?int|^year/, 'integer'],
  [/^decimal/, 'decimal'],
  [/^float/, 'float'],
  [/^double/, 'double'],
  [/^datetime/, 'timestamp'],
  [/^timestamp/, 'instant'],
  [/^date/, 'date'],
  [/^time/, 'time'],
  [/^json/, 'json'],
  [/^(\w*(char|text))\b/, 'text'],
  [/^(\w*(binary|blob|geom\w*|point|linestring|polygon)|bit|vector)\b/, 'bytes'],
];

const UNSORTABLE: [RegExp, string][] = [
  [/^(enum|set)$/, 'an enum or set'],
  [/^float$/, 'a float'],
  [/text$|blob$|^json$/, 'long text'],
  [/^bit$|geom|point|linestring|polygon|vector/, 'a value of this type'],
];

const TEXT_BYTES: Record<string, number> = { tinytext: 2 ** 8 - 1, text: 2 ** 16 - 1, mediumtext: 2 ** 24 - 1 };

const toIso = (text: string): string => text.replace(' ', 'T').replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
const TO_PLAIN: Partial<Record<ColumnKind, Values['toPlain']>> = {
  timestamp: toIso,
  instant: (text) => `${toIso(text)}Z`,
};

export const unsortableAs = (type: string): string | undefined => UNSORTABLE.find(([types]) => types.test(type))?.[1];

/** `tag` is what its comment or a check says that it is. */
export function valuesOf(
  declared: string,
  tag?: ColumnKind,
  collation?: string | null,
): Values & Pick<ColumnFacts, 'type' | 'isNumeric' | 'isLarge' | 'unsortable'> {
  const [, type = '', size, scale] = /^(\w+)(?:\((\d+)(?:,(\d+))?\))?/.exec(declared) ?? [];
  const own = KINDS.find(([types]) => types.test(declared))?.[1] ?? 'other';
  const kind = (tag === 'json' && own === 'text') || (tag === 'instant' && own === 'timestamp') ? tag : own;
  const members = /^(enum|set)$/.test(type)
    ? [...declared.matchAll(/'((?:[^']|'')*)'/g)].map(([, label]) => label!.replace(/''|\\\\/g, (pair) => pair[0]!))
    : undefined;
  const limits = {
    ...(type.endsWith('char') && { characters: Number(size) }),
    ...(type in TEXT_BYTES && { [collation?.startsWith('utf8') ? 'bytes' : 'characters']: TEXT_BYTES[type] }),
    ...(scale !== undefined && { scale: Number(scale) }),
    ...(/time/.test(type) && { secondDigits: Number(size ?? 0) }),
  };
  return {
    kind,
    limits,
    [type === 'enum' ? 'labels' : 'members']: members,
    ...(kind === 'boolean' ? BOOLEAN_TEXT : { toPlain: TO_PLAIN[kind] }),
    type,
    isNumeric: /^(boolean|integer|bigint|decimal|float|double)$/.test(kind),
    isLarge: /text$|blob$|^json$|geom|string|polygon/.test(type) || (/^var/.test(type) && Number(size) > 1000),
    unsortable: unsortableAs(type),
  };
}

const NEW_TYPES: Record<Exclude<NewColumnKind, 'decimal'>, [declared: string, tag?: ColumnKind]> = {
  text: ['longtext'],
  boolean: ['tinyint(1)'],
  bigint: ['bigint'],
  double: ['double'],
  bytes: ['longblob'],
  date: ['date'],
  timestamp: ['datetime(6)'],
  // A timestamp ends in 2038.
  instant: ['datetime(6)', 'instant'],
  json: ['longtext', 'json'],
  rawJson: ['longtext', 'json'],
};

const [MAX_DIGITS, MAX_SCALE] = [65, 30];

export function newColumn(
  name: string,
  kind: NewColumnKind,
  { whole, scale }: Digits = { whole: 0, scale: MAX_SCALE },
): Column {
  const fits = scale <= MAX_SCALE && whole + scale <= MAX_DIGITS;
  const [declared, tag] =
    kind !== 'decimal' ? NEW_TYPES[kind] : fits ? [`decimal(${MAX_DIGITS},${scale})`] : NEW_TYPES.text;
  return { name, declared, ...valuesOf(declared, tag) };
}
