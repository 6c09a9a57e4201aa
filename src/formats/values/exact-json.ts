import { RecordError } from '../../jobs/errors.js';

const MAX_DEPTH = 500;

/** `field` is the item's own field in which the value lies, if it has one. */
export function unwritable(field: string | undefined, what: string): RecordError {
  const subject = field === undefined ? 'The item' : `The field ${JSON.stringify(field)}`;
  return new RecordError(`${subject} holds ${what}, which cannot be written exactly. Convert it in a processor.`, {
    column: field,
  });
}

/**
 * A value as one that `JSON.stringify` writes without loss: dates as ISO text, bigints as their digits in a string,
 * bytes as Postgres spells them. Throws a `RecordError` where it would write `null` or `{}` instead. Copies only what
 * it changes.
 */
export function exactJson(value: unknown, field?: string, depth = 0): unknown {
  switch (typeof value) {
    case 'number':
      if (!Number.isFinite(value)) throw unwritable(field, String(value));
      return value;
    case 'bigint':
      return value.toString();
    case 'function':
    case 'symbol':
      throw unwritable(field, `a ${typeof value}`);
    case 'object':
      return value === null ? null : exactObject(value, field, depth);
    default:
      return value;
  }
}

function exactObject(value: object, field: string | undefined, depth: number): unknown {
  if (depth > MAX_DEPTH) throw unwritable(field, `a cycle, or more than ${MAX_DEPTH} levels`);
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw unwritable(field, 'an invalid date');
    return value.toISOString();
  }
  if (value instanceof Uint8Array) {
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}`;
  }
  if (Array.isArray(value)) return value.map((element) => exactJson(element, field, depth + 1));
  const fields = value as Record<string, unknown>;
  if (typeof fields.toJSON === 'function') return exactJson((fields.toJSON as () => unknown)(), field, depth + 1);
  if (Object.getPrototypeOf(value) !== Object.prototype) {
    const tag = Object.prototype.toString.call(value).slice('[object '.length, -1);
    if (tag !== 'Object') throw unwritable(field, `a value of type ${tag}`);
  }
  let copy: Record<string, unknown> | undefined;
  for (const key of Object.keys(fields)) {
    const exact = exactJson(fields[key], field ?? key, depth + 1);
    if (exact !== fields[key]) (copy ??= { ...fields })[key] = exact;
  }
  return copy ?? value;
}
