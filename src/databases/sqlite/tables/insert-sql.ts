import { Parameters } from '../../generic/parameters.js';
import type { Speech } from '../../generic/link.js';
import { bind } from '../../generic/tables/cells.js';
import type { Cell, Cells, Field, InsertOptions, Relation, TableFacts } from '../../generic/tables/dialect.js';
import type { Run } from '../host/protocol.js';
import { bindable, quote } from '../speech.js';

/** A statement for some dozens of rows takes little over half the time of one for each. */
const VALUES_AT_ONCE = 300;

const IN_ORDER: Speech = { quote, bind: (value, values) => (values.push(bindable(value)), '?') };

/** A table's own ON CONFLICT would drop rows, or the transaction. Not said needlessly, since it also binds triggers. */
export const strictly = ({ make }: TableFacts): string => (/\bon\s+conflict\b/i.test(make) ? ' or abort' : '');

/** A stage's rows must not take numbers that the table's have, or had. */
function nextNumber({ quoted, numberedAbove, facts }: Relation, field: Field): string {
  const greatest = [quoted, numberedAbove].map((table) => `select max(${field.quoted}) from ${table}`);
  if (/\bautoincrement\b/i.test(facts.make))
    greatest.push(`select seq from sqlite_sequence where name = '${facts.name.replaceAll("'", "''")}'`);
  return `1 + max(${greatest.map((query) => `coalesce((${query}), 0)`).join()})`;
}

/** Inserts one row. Its values begin with those of its cells. `changes` are for an upsert. */
export function insertOf(
  relation: Relation,
  { conflict, returning }: InsertOptions,
  cells: Cells,
  changes: { overwrites: Field[]; stamps: [Field, Cell][] },
): Run {
  const parameters = new Parameters(IN_ORDER, relation.casing);
  const names = (fields: Field[]): string => fields.map(({ quoted }) => quoted).join();
  const isOurs = (field: Field): boolean => field.isNumbered && !!relation.numberedAbove;
  const fields = relation.fields.filter((field) => cells[field.index] !== undefined || isOurs(field));
  const values = fields.map((field) => {
    const cell = cells[field.index];
    const given = cell === undefined ? 'null' : bind(parameters, field, cell);
    return isOurs(field) ? `coalesce(${given}, ${nextNumber(relation, field)})` : given;
  });
  let text = `insert${strictly(relation.facts)} into ${relation.quoted} `;
  text += fields.length > 0 ? `(${names(fields)}) values (${values.join()})` : 'default values';
  if (conflict && fields.length > 0) {
    const assignments = [
      ...changes.overwrites.map(({ quoted }) => `${quoted} = excluded.${quoted}`),
      ...changes.stamps.map(([field, cell]) => `${field.quoted} = ${bind(parameters, field, cell)}`),
    ];
    const target = conflict.target.length > 0 ? `(${names(conflict.target)})` : '';
    text += ` on conflict ${target} do ${assignments.length > 0 ? `update set ${assignments.join()}` : 'nothing'}`;
  }
  if (returning) text += ` returning ${names(returning.fields)}`;
  const count = Math.floor(VALUES_AT_ONCE / fields.length);
  const isPlain =
    !conflict && !returning && relation.facts.triggers.length === 0 && values.every((value) => value === '?');
  const several =
    isPlain && fields.length > 0 && count > 1
      ? { text: text + `,(${values.join()})`.repeat(count - 1), count }
      : undefined;
  return { text, count: 1, values: parameters.values, several };
}
