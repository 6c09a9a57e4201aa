import { Parameters } from '../../generic/parameters.js';
import { bind } from '../../generic/tables/cells.js';
import type { Cells, Field, InsertOptions, Relation } from '../../generic/tables/dialect.js';
import { stampsOf } from '../../generic/tables/insert-session.js';
import { literal } from '../speech.js';

/** Fails as a subquery with two rows. */
const REFUSE = '(select 1 union all select 2)';

/** The columns that some row gives. */
export const givenIn = (relation: Relation, rows: readonly Cells[]): Field[] =>
  relation.fields.filter(({ index }) => rows.some((cells) => cells[index] !== undefined));

/** Has the effect of inserting the rows one by one. `overwrites` is for an upsert. */
export function insertText(
  relation: Relation,
  { conflict }: InsertOptions,
  rows: readonly Cells[],
  overwrites: Field[] = [],
): string {
  const parameters = new Parameters(relation.dialect, relation.casing);
  const fields = givenIn(relation, rows);
  const tuples = rows.map((cells) => {
    let tuple = '(';
    for (let at = 0; at < fields.length; at++) {
      const cell = cells[fields[at]!.index];
      if (at > 0) tuple += ',';
      tuple +=
        cell === undefined ? 'default' : typeof cell === 'object' ? bind(parameters, fields[at]!, cell) : literal(cell);
    }
    return `${tuple})`;
  });
  const text = `insert into ${relation.quoted} (${fields.map(({ quoted }) => quoted).join()}) values ${tuples.join()}`;
  if (!conflict) return text;

  // ON DUPLICATE KEY goes by any unique key. A row that has met another than the target must not overwrite it.
  const { quoted: first } = conflict.target[0] ?? relation.fields.find(({ isGenerated }) => !isGenerated)!;
  const isSame = conflict.target.map(({ quoted }) => `${quoted} = values(${quoted})`).join(' and ');
  const assignments = [
    `${first} = ${isSame ? `if(${isSame}, ${first}, ${REFUSE})` : first}`,
    ...overwrites.map(({ quoted }) => `${quoted} = values(${quoted})`),
    ...(conflict.set ? stampsOf(relation, overwrites) : []).map(
      ([field, cell]) => `${field.quoted} = ${bind(parameters, field, cell)}`,
    ),
  ];
  return `${text} on duplicate key update ${assignments.join()}`;
}
