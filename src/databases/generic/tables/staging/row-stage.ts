// The rows change places by DELETE and INSERT, in the transaction that completes the step.
import { causeChain, DataSourceError, RecordError } from '../../../../jobs/errors.js';
import type { TableName } from '../../../tables/catalog.js';
import type { RowStage } from '../../../tables/staging-contract.js';
import { change, type Sql, type SqlContext } from '../../link.js';
import { spellingOf } from '../cells.js';
import type { InsertOptions, Relation, Tie } from '../dialect.js';
import { insertSession, type Screen } from '../insert-session.js';
import { lookUp } from '../look-up.js';
import { fieldsNamed } from '../relation.js';
import { countOf, lockRows, stageTable } from './stage-table.js';

const isSameTable = (a: TableName, b: TableName): boolean => a.schema === b.schema && a.name === b.name;

export async function rowStage(relation: Relation, name: string, context: SqlContext): Promise<RowStage> {
  const { sql } = context;
  const { dialect, quoted, facts } = relation;
  const { quote, stages } = dialect;
  if (facts.isView)
    throw new DataSourceError(`\`replace\` needs a table, and ${quoted} is none. Name the one behind it.`);
  const shape = facts.columns.map((column) => [column.name, column.declared]);
  const stage = await stageTable(
    relation,
    { name, shape, create: (table, label) => stages.createTwin(sql, relation, table, label) },
    context,
  );
  const stored = facts.columns.filter(({ isGenerated }) => !isGenerated);
  const columns = stored.map((column) => quote(column.name)).join();
  const insert = `insert${dialect.strictly?.(facts) ?? ''} into ${quoted} (${columns}) select ${columns} from ${stage.quoted} staged`;

  let ties: Tie[] | undefined;
  const tiesOf = async (): Promise<Tie[]> => (ties ??= await stages.tiesOf(sql, facts));
  /** Rows that other tables may refer to are updated in place: deleting them would fail, or cascade. */
  let key: string[] | undefined;
  const same = (own: string): string =>
    key!
      .map(quote)
      .map((column) => `${own}.${column} = staged.${column}`)
      .join(' and ');
  const gone = (): string => `${quoted} where not exists (select 1 from ${stage.quoted} staged where ${same(quoted)})`;

  function merge(): string[] {
    const differ = stored.map((column) =>
      dialect.differs(`${quoted}.${quote(column.name)}`, `staged.${quote(column.name)}`, column),
    );
    return [
      `delete from ${gone()}`,
      stages.updateFrom(
        quoted,
        stage.quoted,
        stored.map((column) => quote(column.name)),
        `${same(quoted)} and (${differ.join(' or ')})`,
      ),
      `${insert} where not exists (select 1 from ${quoted} kept where ${same('kept')})`,
    ];
  }

  return {
    ...stage,
    openWriter(options: InsertOptions) {
      const refuse: SqlContext['refuse'] = (ordinal, error) => {
        for (const cause of causeChain(error))
          if (cause instanceof Error) cause.message = cause.message.replaceAll(stage.name, () => facts.name);
        context.refuse(ordinal, error);
      };
      const twin = { ...relation, quoted: stage.quoted, facts: { ...facts, triggers: [] }, numberedAbove: quoted };
      return insertSession(twin, options, { ...context, refuse }, async (...given) =>
        orphansIn(sql, relation, await tiesOf(), ...given),
      );
    },
    async measure() {
      const before = await lockRows(sql, relation);
      const primary = facts.keys.find(({ isPrimary }) => isPrimary)?.columns.join();
      const referred = (await tiesOf()).filter(({ from }) => !isSameTable(from, facts)).map((tie) => tie.referred);
      key = referred.find((names) => names.join() === primary) ?? referred[0];
      if (key) return { before, removed: await countOf(sql, relation, gone), by: key };
      return { before, removed: Math.max(0, before - (await countOf(sql, relation, () => stage.quoted))) };
    },
    async apply() {
      async function swap(): Promise<void> {
        for (const text of key ? merge() : [`delete from ${quoted}`, insert]) await change(sql, text);
      }
      const all = await tiesOf();
      await (all.some(({ from, to }) => isSameTable(from, to)) ? stages.checkingAtEnd(sql, all, swap) : swap());
      await sql.use((link) => link.checkDeferred());
    },
  };
}

/** A stage has no foreign keys, which would tie the tables that they lead to. */
async function orphansIn(
  sql: Sql,
  relation: Relation,
  ties: Tie[],
  ...[{ rows }, flush]: Parameters<Screen>
): ReturnType<Screen> {
  const { quote } = relation.dialect;
  const errors = new Map<number, Error>();
  for (const { from, columns, to, referred } of ties) {
    const own = fieldsNamed(relation, columns);
    if (!own || !isSameTable(from, relation.facts) || isSameTable(from, to)) continue;
    const key = own.map((field, at) => ({ ...field, qualified: quote(referred[at]!) }));
    const keys = rows.map((cells) => own.map(({ index }) => cells[index]));
    const distinct = [...new Map(keys.map((cells) => [spellingOf(cells), cells]))].filter(
      ([spelling]) => spelling !== undefined,
    );
    const parent = { ...relation, quoted: `${quote(to.schema)}.${quote(to.name)}` };
    await flush();
    const found = await sql.use((link) =>
      lookUp(
        link,
        parent,
        { key, fields: key },
        distinct.map(([, cells]) => cells),
      ),
    );
    const absent = new Set(distinct.filter((_, at) => found[at]!.length === 0).map(([spelling]) => spelling));
    for (const [at, cells] of keys.entries()) {
      if (!absent.has(spellingOf(cells))) continue;
      const message = `A foreign key of ${relation.quoted} fails: table ${quote(to.name)} has no row with (${referred.join(', ')}) = (${spellingOf(cells)}).`;
      errors.set(at, new RecordError(message, { column: columns[0] }));
    }
  }
  return errors;
}
