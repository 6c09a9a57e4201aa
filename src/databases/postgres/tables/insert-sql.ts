import type { Conflict, InsertOptions } from '../../tables/contract.js';
import type { Piece as AnyPiece } from '../../tables/pieces.js';
import type { Field, Relation } from './relation.js';
import { bind, toCell, type Cell, type TextCell } from './cells.js';
import { Parameters, type Statement } from './statement.js';

export type Piece = AnyPiece<Field, Cell>;

/** Half of what the protocol can count, which leaves room for the row that passes it. */
const MAX_PARAMETERS = 32_000;

/** How a set of rows can be sent. */
export interface Layout {
  /** The columns that some row gives. */
  fields: Field[];
  /** There are some, and all their cells are text. */
  textual: boolean;
  /** Some row leaves one of them to its default. */
  withDefaults: boolean;
}

export function layoutOf(relation: Relation, { rows, isPlain }: Pick<Piece, 'rows' | 'isPlain'>): Layout {
  const fields = relation.fields.filter(({ index }) => rows.some((cells) => cells[index] !== undefined));
  return {
    fields,
    textual: fields.length > 0 && isPlain === true,
    withDefaults: fields.some(({ index, hasDefault }) => hasDefault && rows.some((row) => row[index] === undefined)),
  };
}

/** `count` is how many rows it was given. */
export type Insert = Statement & { count: number };

/** The statements that insert the rows `from` up to `to`, with the effect of inserting them one by one. */
export function insertStatements(
  relation: Relation,
  { conflict, keepIdentity }: InsertOptions<Field>,
  piece: Piece,
  from: number,
  to: number,
): Insert[] {
  const statements: Insert[] = [];
  while (from < to) {
    const rows = piece.rows.slice(from, conflict?.set ? endOfRun(conflict.target, piece, from, to) : to);
    const parameters = new Parameters(relation.casing);
    const { fields, textual, withDefaults } = layoutOf(relation, { rows, isPlain: piece.isPlain });
    if (fields.length === 0) fields.push(relation.fields[0]!);
    const [source, count] =
      textual && !withDefaults
        ? [unnested(parameters, fields, rows as TextCell[][]), rows.length]
        : listed(parameters, fields, rows);
    const ending = conflict ? onConflict(relation, parameters, conflict, piece.overwrites[from]) : '';
    const overriding = keepIdentity ? ' overriding system value' : '';
    const text = `insert into ${relation.quoted} (${names(fields)})${overriding} ${source} ${ending}`;
    statements.push({ text, values: parameters.values, rows: conflict ? undefined : count, count });
    from += count;
  }
  return statements;
}

/** An upsert has one list of columns to overwrite, and must not meet a key twice. */
function endOfRun(target: Field[], { rows, overwrites }: Piece, from: number, to: number): number {
  const seen = new Set<string>();
  for (let at = from; at < to; at++) {
    if (overwrites[at] !== overwrites[from]) return at;
    const key = keyText(target, rows[at]!);
    if (key === undefined) continue;
    if (seen.has(key)) return at;
    seen.add(key);
  }
  return to;
}

/** Equal for two rows that spell their key alike. Undefined if part of it is NULL or left to Postgres. */
export function keyText(key: readonly Field[], cells: readonly Cell[]): string | undefined {
  let text: string | undefined;
  for (const { index } of key) {
    const cell = cells[index];
    if (typeof cell !== 'string') return undefined;
    text = text === undefined ? cell : `${text}\0${cell}`;
  }
  return text;
}

function names(fields: readonly Field[]): string {
  return fields.map((field) => field.quoted).join();
}

/** One parameter a column, so Postgres has a short statement to plan. */
function unnested(parameters: Parameters, fields: Field[], rows: TextCell[][]): string {
  const columns = fields.map(({ index, quoted }) => {
    return `unnest(${parameters.texts(rows.map((cells) => cells[index]))}) as ${quoted}`;
  });
  return `select ${fields.map(({ quoted, type }) => `${quoted}::${type}`).join()} from (select ${columns.join()}) items`;
}

/** One parameter a value, for as many rows as fit. Returns how many that is. */
function listed(parameters: Parameters, fields: Field[], rows: Cell[][]): [string, number] {
  const tuples: string[] = [];
  for (const cells of rows) {
    tuples.push(`(${fields.map(({ index }) => bind(parameters, cells[index])).join()})`);
    if (parameters.values.length >= MAX_PARAMETERS) break;
  }
  return [`values ${tuples.join()}`, tuples.length];
}

function onConflict(
  relation: Relation,
  parameters: Parameters,
  conflict: Conflict<Field>,
  given: Field[] = [],
): string {
  const head = conflict.target.length > 0 ? `on conflict (${names(conflict.target)})` : 'on conflict';
  const assignments = relation.fields.flatMap((field) => {
    if (given.includes(field)) return `${field.quoted} = excluded.${field.quoted}`;
    if (!conflict.set || !field.column.onUpdateFn) return [];
    return `${field.quoted} = ${bind(parameters, toCell(field, field.column.onUpdateFn() ?? null))}`;
  });
  return assignments.length > 0 ? `${head} do update set ${assignments.join()}` : `${head} do nothing`;
}
