// SQLite's declared types, in the terms that all databases share. A type decides only how values are converted.
import { BOOLEAN_TEXT } from '../../generic/tables/catalog.js';
import type { ColumnFacts } from '../../generic/tables/dialect.js';
import type { Column, ColumnKind, NewColumnKind, Values } from '../../tables/catalog.js';

export type Affinity = 'integer' | 'text' | 'blob' | 'real' | 'numeric';

/** In the order in which SQLite tries them. */
const AFFINITIES: [RegExp, Affinity][] = [
  [/int/, 'integer'],
  [/char|clob|text/, 'text'],
  [/blob|^$|^any$/, 'blob'],
  [/real|floa|doub/, 'real'],
];

const KINDS: [RegExp, ColumnKind][] = [
  [/^bool/, 'boolean'],
  [/big ?int|^int8/, 'bigint'],
  [/^(tiny|small|medium|unsigned )?int(eger|\d)?\b/, 'integer'],
  [/^(decimal|numeric|money)\b/, 'decimal'],
  [/^json\b/, 'json'],
  [/^timestamptz|with time zone/, 'instant'],
  [/^(datetime|timestamp)/, 'timestamp'],
  [/^date\b/, 'date'],
  [/char|clob|text|^$|^any$/, 'text'],
  [/blob/, 'bytes'],
  [/real|floa|doub/, 'double'],
];

const SPELLINGS: Partial<Record<ColumnKind, Pick<Values, 'fromPlain' | 'toPlain'>>> = {
  boolean: BOOLEAN_TEXT,
  // As SQLite's own functions write it, since times are compared as text.
  timestamp: {
    fromPlain: (text) => text.replace('T', ' '),
    toPlain: (text) => text.replace(/(?<=^\d{4}-\d\d-\d\d) (?=\d\d:)/, 'T'),
  },
};

export function valuesOf(declared: string): Values & Pick<ColumnFacts, 'type' | 'isNumeric' | 'isLarge'> {
  const words = declared.toLowerCase();
  const type = AFFINITIES.find(([types]) => types.test(words))?.[1] ?? 'numeric';
  const kind = KINDS.find(([types]) => types.test(words))?.[1] ?? 'other';
  const isNumeric = /^(boolean|integer|bigint|decimal|double)$/.test(kind);
  const isLarge = /^(text|json|bytes)$/.test(kind) && !declared.includes('(');
  return { kind, limits: {}, isLoose: true, ...SPELLINGS[kind], type, isNumeric, isLarge };
}

/** The word "text" keeps SQLite from making a float of the value. An `integer` key would number rows that have none. */
const NEW_TYPES: Record<NewColumnKind, string> = {
  text: 'text',
  boolean: 'boolean',
  bigint: 'bigint',
  decimal: 'decimal text',
  double: 'real',
  bytes: 'blob',
  date: 'date',
  timestamp: 'datetime',
  instant: 'timestamptz',
  json: 'json text',
  rawJson: 'json text',
};

export const newColumn = (name: string, kind: NewColumnKind): Column => ({
  name,
  declared: NEW_TYPES[kind],
  ...valuesOf(NEW_TYPES[kind]),
});
