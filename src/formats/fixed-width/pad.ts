import { RecordError } from '../../jobs/errors.js';
import { exactJson, unwritable } from '../values/exact-json.js';
import type { FixedWidthField } from './fields.js';

export type Unit = 'characters' | 'bytes';

const UNWRITABLE = /[\p{Cc}\p{Surrogate}\ufeff]/u;
const NUMBER = /^([-+]?)(\d+(?:[.,]\d+)?)$/;

function sizeOf(text: string, unit: Unit): number {
  if (unit === 'bytes') return Buffer.byteLength(text);
  return /[\ud800-\udbff]/.test(text) ? Array.from(text).length : text.length;
}

/** A value as exactly as much text as its field is wide. Throws a `RecordError` rather than cut it. */
export function padded(value: unknown, { name, width, align, pad }: FixedWidthField, unit: Unit): string {
  const exact = exactJson(value, name) ?? null;
  if (exact === null) return ' '.repeat(width);
  const text = typeof exact === 'string' ? exact : JSON.stringify(exact);
  if (UNWRITABLE.test(text)) throw unwritable(name, 'a line end or another control character');
  const refusal = (problem: string): RecordError =>
    new RecordError(`The field ${JSON.stringify(name)} ${problem}.`, { column: name });
  const room = width - sizeOf(text, unit);
  if (room < 0) throw refusal(`needs ${width - room} ${unit}, and is ${width} wide. Widen it, or shorten the value`);
  if (pad === '0') {
    const [, sign, digits] = NUMBER.exec(text) ?? [];
    if (digits === undefined) throw refusal('is padded with zeros, and its value is no plain number');
    return sign + '0'.repeat(room) + digits;
  }
  const isRight = align ? align === 'right' : typeof value === 'number' || typeof value === 'bigint';
  return isRight ? ' '.repeat(room) + text : text + ' '.repeat(room);
}
