import { postgresErrorOf } from '../connection/errors.js';
import { WireBuffer } from '../../tables/wire-buffer.js';
import type { Field, Relation } from './relation.js';
import type { TextCell } from './cells.js';

/** Rows in COPY's text format, a line each. */
export interface Lines {
  statement: string;
  bytes: Buffer;
  ordinals: number[];
}

/** Encodes the cells of `fields`. `withDefaults` says that some row leaves out one of them that has a default. */
export function encodeLines(
  relation: Relation,
  fields: readonly Field[],
  rows: readonly TextCell[][],
  ordinals: number[],
  withDefaults: boolean,
): Lines {
  const bytes = new WireBuffer(12 * fields.length * rows.length);
  for (const cells of rows) bytes.line(fields, cells);
  const options = withDefaults ? ` (default E'\\\\D')` : '';
  const statement = `copy ${relation.quoted} (${fields.map((field) => field.quoted).join()}) from stdin${options}`;
  return { statement, bytes: bytes.done(), ordinals };
}

/** Where the line begins that is `count` lines after the one at `offset`. */
function skipLines(bytes: Buffer, offset: number, count: number): number {
  for (let line = 0; line < count; line++) offset = bytes.indexOf(0x0a, offset) + 1;
  return offset;
}

/** The first `count` lines, and the rest. */
export function splitLines({ statement, bytes, ordinals }: Lines, count: number): [Lines, Lines] {
  const offset = count >= ordinals.length ? bytes.length : skipLines(bytes, 0, count);
  return [
    { statement, bytes: bytes.subarray(0, offset), ordinals: ordinals.slice(0, count) },
    { statement, bytes: bytes.subarray(offset), ordinals: ordinals.slice(count) },
  ];
}

/** Leaves out the lines at `places`, which are in order. */
export function withoutLines({ statement, bytes, ordinals }: Lines, places: readonly number[]): Lines {
  const parts: Buffer[] = [];
  let [offset, line] = [0, 0];
  for (const place of places) {
    const end = skipLines(bytes, offset, place - line);
    parts.push(bytes.subarray(offset, end));
    [offset, line] = [skipLines(bytes, end, 1), place + 1];
  }
  const left = new Set(places);
  const kept = ordinals.filter((_, at) => !left.has(at));
  return { statement, bytes: Buffer.concat([...parts, bytes.subarray(offset)]), ordinals: kept };
}

export function joinLines(parts: readonly Lines[]): Lines {
  if (parts.length === 1) return parts[0]!;
  const bytes = Buffer.concat(parts.map((part) => part.bytes));
  // `flatMap` takes many times as long.
  const ordinals = ([] as number[]).concat(...parts.map((part) => part.ordinals));
  return { statement: parts[0]!.statement, bytes, ordinals };
}

/**
 * The index of the line that Postgres blames. The words vary with `lc_messages` (`COPY items, line 5`,
 * `COPY items, Zeile 5`), so this takes the first number after the table's name.
 */
export function blamedLine(error: unknown, table: string): number | undefined {
  const frames = (postgresErrorOf(error)?.where ?? '').split('\n').filter((frame) => frame.includes(table));
  const frame = frames.find((candidate) => candidate.includes('COPY')) ?? frames.at(-1);
  const line = frame && /\d+/.exec(frame.slice(frame.indexOf(table) + table.length));
  return line ? Number(line[0]) - 1 : undefined;
}

/** A duplicate key in the table itself is always blamed on its own line. Other errors can surface at a later one. */
export function blameIsCertain(error: unknown): boolean {
  const { code, where } = postgresErrorOf(error) ?? {};
  return code === '23505' && where !== undefined && !where.includes('\n');
}
