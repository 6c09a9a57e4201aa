import type { WriteSession } from '../../../jobs/writer.js';
import { isExpression } from '../../tables/cells.js';
import type { RawRow } from '../../tables/contract.js';
import { updateErrors, updatingSession } from '../../tables/updates.js';
import { change, type SqlContext } from '../link.js';
import type { Writing } from '../parameters.js';
import { bind, encodingOf, spellingOf, toCell } from './cells.js';
import type { Cell, Cells, Field, Relation } from './dialect.js';
import { stampsOf } from './insert-session.js';
import { hasKey, keyIn, KEYS_AT_ONCE, lookUp } from './look-up.js';
import { statementOn } from './relation.js';

/** A statement looks through all its rows for each, so its cost grows with the square of their number. */
const ROWS_AT_ONCE = 50;
const MAX_CELLS = 2000;
const MAX_LENGTH = 2 ** 18;

type Change = { cells: Cells; key: Cell[]; sets: Field[] };

/** Locks the rows, checks their versions, and then updates neighbours that set the same columns together. */
export function updateSession(
  relation: Relation,
  version: Field | undefined,
  context: SqlContext,
): WriteSession<unknown> {
  const { dialect, key, quoted } = relation;
  const errors = updateErrors(relation, version);
  const settable = relation.fields.filter((field) => !key.includes(field) && field !== version && !field.isGenerated);
  // An item that merely carries along what was read must neither round it nor hold $onUpdate back.
  const carried = settable.filter(({ column, kind }) => {
    const mayRound = column.dataType === 'date' || (column.dataType === 'number' && kind !== 'integer');
    return column.onUpdateFn ?? mayRound;
  });
  const fetched = [version ?? key[0]!, ...carried];

  /** Whether reading the column gives the value that this cell was made from. */
  function isAsRead(field: Field, text: string | null | undefined, cell: Cell | undefined): boolean {
    if (text == null || cell === null) return text === cell;
    try {
      const read = toCell(field, field.column.mapFromDriverValue(dialect.reading(field, false).read(text)), true);
      return spellingOf([read]) === spellingOf([cell]);
    } catch {
      // It holds what could not be written, such as a zero date.
      return false;
    }
  }

  function changeOf(cells: Cells, found: RawRow[]): Change {
    if (found.length > 1) throw errors.several(cells);
    const [row] = found;
    if (!row || (version && !isAsRead(version, row[0], cells[version.index]))) throw errors.gone(cells);
    const isNew = (field: Field): boolean =>
      cells[field.index] !== undefined &&
      !(carried.includes(field) && isAsRead(field, row[carried.indexOf(field) + 1], cells[field.index]));
    return { cells, key: key.map(({ index }) => cells[index]!), sets: settable.filter(isNew) };
  }

  async function send(changes: Change[]): Promise<void> {
    const [first] = changes as [Change];
    const valueOf =
      (field: Field): Writing =>
      (p) =>
        changes.length === 1
          ? bind(p, field, first.cells[field.index]!)
          : `case ${changes.map((one) => `when ${hasKey(key, one.key)(p)} then ${bind(p, field, one.cells[field.index]!)}`).join(' ')} end`;
    const assignments: [Field, Writing][] = first.sets.map((field) => [field, valueOf(field)]);
    for (const [field, cell] of stampsOf({ ...relation, fields: settable }, first.sets))
      assignments.push([field, (p) => bind(p, field, cell)]);
    if (version) assignments.push([version, () => `coalesce(${version.quoted}, 0) + 1`]);
    if (assignments.length === 0) return;
    const matches = keyIn(
      key,
      changes.map((one) => one.key),
    );
    const write: Writing = (p) =>
      `update${dialect.strictly?.(relation.facts) ?? ''} ${quoted} set ${assignments.map(([field, value]) => `${field.quoted} = ${value(p)}`).join()} where ${matches(p)}`;
    const matched = await change(context.sql, statementOn(relation, write));
    if (matched > changes.length) throw errors.several(first.cells);
    if (matched < changes.length && !(relation.facts.isView && matched === 0)) throw errors.withheld(first.cells);
  }

  async function update(all: Cells[], from: number, to: number): Promise<number> {
    const keys: Cells[] = [];
    for (const seen = new Set<unknown>(); from + keys.length < to && keys.length < KEYS_AT_ONCE;) {
      const cells = key.map(({ index }) => all[from + keys.length]![index]);
      if (seen.has(spellingOf(cells))) break;
      seen.add(spellingOf(cells));
      keys.push(cells);
    }
    const fields = [...fetched, ...key];
    const found = await context.sql.use((link) => lookUp(link, relation, { key, fields, lock: true }, keys));
    // Two items may spell one key differently, and the second must see what the first has done.
    const rowsSeen = new Set<string>();
    const repeat = found.findIndex(
      ([row]) => row && rowsSeen.size === rowsSeen.add(JSON.stringify(row.slice(fetched.length))).size,
    );
    const changes = found.slice(0, repeat < 0 ? undefined : repeat).map((rows, at) => changeOf(all[from + at]!, rows));
    for (const run of runsOf(changes)) await send(run);
    return from + changes.length;
  }

  return updatingSession({ relation, version, encoding: encodingOf(dialect), update }, context);
}

function* runsOf(changes: Change[]): Generator<Change[]> {
  let run: Change[] = [];
  let length = 0;
  for (const one of changes) {
    const [first] = run;
    for (const cell of one.cells) length += typeof cell === 'string' || cell instanceof Uint8Array ? cell.length : 0;
    const isAlike = first?.sets.length === one.sets.length && first.sets.every((field, at) => field === one.sets[at]);
    const hasRoom = run.length < ROWS_AT_ONCE && run.length * one.sets.length < MAX_CELLS && length < MAX_LENGTH;
    if (first && !(isAlike && hasRoom && !one.cells.some(isExpression) && !first.cells.some(isExpression))) {
      yield run;
      [run, length] = [[], 0];
    }
    run.push(one);
  }
  if (run.length > 0) yield run;
}
