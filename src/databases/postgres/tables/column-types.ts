// Postgres's types, in the terms that all databases share.
import type { Column, ColumnKind, Elements, Limits, NewColumnKind, Values } from '../../tables/catalog.js';
import type { ElementType, TableFacts } from './catalog-query.js';

const KINDS = new Map<string, ColumnKind>([
  ['bool', 'boolean'],
  ['bytea', 'bytes'],
  ['int2', 'integer'],
  ['int4', 'integer'],
  ['int8', 'bigint'],
  ['numeric', 'decimal'],
  ['money', 'money'],
  ['float4', 'float'],
  ['float8', 'double'],
  ['date', 'date'],
  ['time', 'time'],
  ['timestamp', 'timestamp'],
  ['timestamptz', 'instant'],
  ['json', 'json'],
  ['jsonb', 'json'],
]);

const NEW_TYPES: Record<NewColumnKind, [declared: string, base?: string]> = {
  text: ['text'],
  boolean: ['boolean', 'bool'],
  bigint: ['bigint', 'int8'],
  decimal: ['numeric'],
  double: ['double precision', 'float8'],
  bytes: ['bytea'],
  date: ['date'],
  timestamp: ['timestamp'],
  instant: ['timestamptz'],
  json: ['jsonb'],
  rawJson: ['json'],
};

export const MAX_NAME_BYTES = 63;
const HEADER_BYTES = 4;
const MAX_SECOND_DIGITS = 6;
const ELEMENT = /"((?:[^"\\]|\\.)*)"|[^{},"\s][^{},]*/gs;

export function kindOf({ base, isArray, isText }: ElementType): ColumnKind {
  return isArray ? 'array' : isText ? 'text' : (KINDS.get(base) ?? 'other');
}

export function newColumn(name: string, kind: NewColumnKind): Column {
  const [declared, base = declared] = NEW_TYPES[kind];
  return { name, declared, ...valuesOf({ base, modifier: -1, isText: kind === 'text' }, declared) };
}

export function valuesOf(type: ElementType, declared: string, money?: TableFacts['money']): Values {
  const kind = kindOf(type);
  const values = { kind, limits: limitsOf(type, declared, money?.scale), labels: type.labels };
  if (kind === 'array') return { ...values, array: { of: kindOf({ ...type, isArray: false }), spell, elementsOf } };
  const fromPlain = kind === 'money' && !money?.hasPoint ? (text: string) => text.replace('.', ',') : undefined;
  return { ...values, fromPlain, toPlain: TO_PLAIN[kind] };
}

function limitsOf({ base, modifier }: ElementType, declared: string, moneyScale: number | undefined): Limits {
  const secondDigits = Math.min(modifier & 0xffff, MAX_SECOND_DIGITS);
  switch (base) {
    case 'varchar':
      return modifier < 0 ? {} : { characters: modifier - HEADER_BYTES };
    case 'name':
      return { bytes: MAX_NAME_BYTES };
    case 'char':
      return { bytes: 1 };
    case 'numeric':
      // The scale is the low 11 bits, with a sign.
      return modifier < 0 ? {} : { scale: (((modifier - HEADER_BYTES) & 0x7ff) ^ 0x400) - 0x400 };
    case 'money':
      return { scale: moneyScale };
    case 'interval':
      return { secondDigits, dropsSmallUnits: / (?:year|month|day|hour|minute)$/.test(declared) };
    default:
      return /^time(?:stamp)?(?:tz)?$/.test(base) ? { secondDigits } : {};
  }
}

const toIso = (text: string): string => (text.endsWith('BC') ? text : text.replace(' ', 'T').replace(/\+00$/, 'Z'));

const TO_PLAIN: Partial<Record<ColumnKind, Values['toPlain']>> = {
  boolean: (text) => (text === 't' ? 'true' : 'false'),
  money: (text) => (/^-?\$[\d,]+\.\d\d$/.test(text) ? text.replace(/[$,]/g, '') : text),
  timestamp: toIso,
  instant: toIso,
};

function spell(elements: Elements): string {
  const parts = elements.map((element) => {
    if (element === null) return 'NULL';
    return Array.isArray(element) ? spell(element) : `"${element.replace(/["\\]/g, '\\$&')}"`;
  });
  return `{${parts.join()}}`;
}

function elementsOf(literal: string): string[] {
  return [...literal.slice(literal.indexOf('{')).matchAll(ELEMENT)]
    .filter(([bare]) => !/^null$/i.test(bare))
    .map(([bare, quoted]) => quoted?.replace(/\\(.)/gs, '$1') ?? bare.trim());
}
