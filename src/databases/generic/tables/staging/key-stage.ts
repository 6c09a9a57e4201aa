import { isExpression } from '../../../tables/cells.js';
import type { Row } from '../../../tables/contract.js';
import type { KeyStage, Missing } from '../../../tables/staging-contract.js';
import { change, type SqlContext } from '../../link.js';
import type { Writing } from '../../parameters.js';
import { bind, toCell } from '../cells.js';
import type { Cell, Field, Relation } from '../dialect.js';
import { stampsOf } from '../insert-session.js';
import { slicesOf } from '../look-up.js';
import { statementOn } from '../relation.js';
import { countOf, lockRows, stageTable } from './stage-table.js';

export async function keyStage(
  relation: Relation,
  name: string,
  { key, set }: Missing<Field>,
  context: SqlContext,
): Promise<KeyStage> {
  const { sql } = context;
  const { dialect, quoted } = relation;
  const given = relation.fields
    .filter(({ property }) => set && Object.hasOwn(set, property) && set[property] !== undefined)
    .map((field): [Field, Cell] => [field, toCell(field, set![field.property], true)]);

  /** The rows that could be taken for missing. */
  const atStake: Writing = (p) => {
    const differs = given.map(([field, cell]) => dialect.differs(field.qualified, bind(p, field, cell), field));
    return `${key.map(({ qualified }) => `${qualified} is not null`).join(' and ')} and (${differs.join(' or ') || 'true'})`;
  };
  const count = (condition: Writing): Promise<number> =>
    countOf(sql, relation, (p) => `${quoted} where ${condition(p)}`);

  const stage = await stageTable(
    relation,
    {
      name,
      shape: key.map((field) => [field.name, field.declared]),
      count: () => count(atStake),
      create: (table, label) => dialect.stages.createKeys(sql, key, table, label),
    },
    context,
  );
  const same = key.map(({ qualified }, at) => `${qualified} = towpath_seen.k${at}`).join(' and ');
  const isMissing: Writing = (p) =>
    `${atStake(p)} and not exists (select 1 from ${stage.quoted} towpath_seen where ${same})`;

  async function add(keys: Cell[][]): Promise<void> {
    for (const some of slicesOf(keys, Math.ceil(1000 / key.length))) {
      const tuples: Writing = (p) =>
        some.map((cells) => `(${key.map((field, at) => bind(p, field, cells[at]!)).join()})`).join();
      const names = key.map((_, at) => `k${at}`).join();
      await change(
        sql,
        statementOn(relation, (p) => `insert into ${stage.quoted} (${names}) values ${tuples(p)}`),
      );
    }
  }

  return {
    ...stage,
    add: (keys) =>
      add(keys.map((texts) => key.map((field, at) => (texts[at] == null ? null : dialect.fromRaw(field, texts[at]))))),
    async addKeysOf(items) {
      // A trigger might have made another key of it.
      if (relation.facts.triggers.length > 0) return false;
      let keys: Cell[][];
      try {
        keys = items.map((item) => key.map((field) => toCell(field, (item as Row)[field.property] ?? null)));
      } catch {
        // It is no object, or its key cannot be encoded.
        return false;
      }
      if (keys.flat().some((cell) => cell === null || isExpression(cell))) return false;
      return add(keys).then(
        () => true,
        (error: unknown) => (context.isBadRecord(error) ? false : Promise.reject(error as Error)),
      );
    },
    async measure() {
      await lockRows(sql, relation);
      return { before: stage.before!, removed: await count(isMissing), by: key.map((field) => field.name) };
    },
    async apply() {
      const all = [
        ...given,
        ...stampsOf(
          relation,
          given.map(([field]) => field),
        ),
      ];
      const verb: Writing = (p) =>
        set
          ? `update${dialect.strictly?.(relation.facts) ?? ''} ${quoted} set ${all.map(([field, cell]) => `${field.quoted} = ${bind(p, field, cell)}`).join()}`
          : `delete from ${quoted}`;
      await change(
        sql,
        statementOn(relation, (p) => `${verb(p)} where ${isMissing(p)}`),
      );
      await sql.use((link) => link.checkDeferred());
    },
  };
}
