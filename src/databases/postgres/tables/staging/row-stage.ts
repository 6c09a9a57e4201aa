// The rows change places by DELETE and INSERT. TRUNCATE would show an empty table to older snapshots and block readers,
// and renaming would leave views, grants and foreign keys with the old table.
import { DataSourceError } from '../../../../jobs/errors.js';
import type { InsertOptions } from '../../../tables/contract.js';
import type { RowStage } from '../../../tables/staging-contract.js';
import { postgresErrorOf } from '../../connection/errors.js';
import type { SqlContext } from '../../connection/sql.js';
import { InsertSession } from '../insert-session.js';
import type { Field, Relation } from '../relation.js';
import { quote } from '../statement.js';
import { createTwin, storedColumns } from './create-twin.js';
import { CHECK_NOW, countOf, lockOutWriters, stageTable } from './stage-table.js';
import { tiesOf } from './ties.js';

export async function rowStage(relation: Relation, name: string, context: SqlContext): Promise<RowStage> {
  const { sql } = context;
  const { quoted, facts } = relation;
  async function create(twin: string): Promise<undefined> {
    const ties = await tiesOf(sql, quoted);
    if (!ties.isTable)
      throw new DataSourceError(`\`replace\` needs a table, and ${quoted} is none. Name the one behind it.`);
    await createTwin(sql, relation, ties, twin);
  }
  const shape = facts.columns.map((column) => [column.name, column.declared]);
  const stage = await stageTable(relation, { name, shape, create }, context);
  const columns = storedColumns(relation).join();
  const insert = `insert into ${quoted} (${columns}) overriding system value select ${columns} from ${stage.quoted} staged`;

  /** Rows that other tables may refer to are updated in place: deleting them would fail, or cascade. */
  let key: string[] | null = null;
  const same = (): string =>
    facts.columns
      .filter((column) => key!.includes(column.name))
      .map((column) => `kept.${quote(column.name)} operator(${column.operators}.=) staged.${quote(column.name)}`)
      .join(' and ');
  const gone = (): string => `${quoted} kept where not exists (select from ${stage.quoted} staged where ${same()})`;

  /** One statement, so that rows may refer to each other. Counting a part makes it run before the next. */
  function merge(): string {
    const changing = facts.columns.filter(({ isGenerated, isAlwaysIdentity }) => !isGenerated && !isAlwaysIdentity);
    const list = (prefix: string): string => changing.map((column) => prefix + quote(column.name)).join();
    const update = `update ${quoted} kept set (${list('')}) = row(${list('staged.')}) from ${stage.quoted} staged
      where (select count(*) from towpath_gone) >= 0 and ${same()} and row(${list('kept.')})::text <> row(${list('staged.')})::text
      returning 1`;
    return `with towpath_gone as (delete from ${gone()} returning 1),
      towpath_changed as (${changing.length > 0 ? update : 'table towpath_gone'})
      ${insert} where (select count(*) from towpath_changed) >= 0 and not exists (select from ${quoted} kept where ${same()})`;
  }

  return {
    ...stage,
    openWriter(options: InsertOptions<Field>) {
      const refuse: SqlContext['refuse'] = (ordinal, error) => {
        const cause = postgresErrorOf(error);
        if (cause) cause.message = cause.message.replaceAll(stage.name, () => relation.name);
        if (!cause && error instanceof Error) error.message = error.message.replaceAll(stage.quoted, () => quoted);
        context.refuse(ordinal, error);
      };
      const twin = { ...relation, name: stage.name, quoted: stage.quoted, copyable: true };
      return new InsertSession(twin, options, { ...context, refuse });
    },
    async measure() {
      await lockOutWriters(sql, relation);
      key = (await tiesOf(sql, quoted)).referenced;
      const before = await countOf(sql, quoted);
      if (!key) return { before, removed: Math.max(0, before - (await countOf(sql, stage.quoted))) };
      await sql.query(`analyze ${stage.quoted}`);
      return { before, removed: await countOf(sql, gone()), by: key };
    },
    async apply() {
      await sql.query(`${key ? merge() : `delete from ${quoted}; ${insert}`}; ${CHECK_NOW}`);
    },
  };
}
