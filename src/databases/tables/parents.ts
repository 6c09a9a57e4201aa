// A table writer's end of the link between destinations.
import type { Column, Table } from 'drizzle-orm';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Link, TableUse } from '../../jobs/writer.js';
import type { InsertOptions, Relation } from './contract.js';
import { referencesOf } from './declared.js';
import { fieldOf, nameOf } from './relation.js';

/** Throws if one of `parents` refers to no one column. */
export function tableUse(table: Table, does: TableUse['does'], parents: readonly Column[]): TableUse {
  const name = nameOf(table);
  const references = (): NonNullable<TableUse['parents']> =>
    referencesOf(table).map((one) => ({ ...one, table: nameOf(one.table) }));
  return {
    name,
    does,
    // Not before it is needed: a reference may lead to a table that is defined further down.
    get refersTo() {
      return references().map((reference) => reference.table);
    },
    parents: parents.map((column) => {
      const [first, ...others] = references().filter(({ own }) => own === column.name);
      if (first && others.every((other) => other.table === first.table && other.column === first.column)) return first;
      throw new ConfigurationError(
        `tableWriter: the \`parent\` ${name}.${column.name} has ${first ? 'several foreign keys' : 'no foreign key'} in ` +
          'the Drizzle table. Declare one, as with .references(() => orders.id).',
      );
    }),
  };
}

export function linkOptions(
  relation: Relation,
  parents: readonly Column[],
  link: Link | undefined,
): Pick<InsertOptions, 'parents' | 'returning'> {
  if (!link) return {};
  const wanted = link.wanted.map((name) => {
    const field = relation.fields.find(({ column }) => column.name === name);
    if (field) return field;
    throw new ConfigurationError(
      `A \`parent\` refers to column "${name}" of ${relation.quoted}, which its tableWriter's Drizzle table lacks. Add it.`,
    );
  });
  const fields = parents.map((column) => fieldOf(relation, column));
  return {
    parents: fields.length > 0 ? { fields, valuesOf: (ordinal) => link.parentsOf(ordinal) } : undefined,
    returning: wanted.length > 0 ? { fields: wanted, report: (ordinal, row) => link.report(ordinal, row) } : undefined,
  };
}
