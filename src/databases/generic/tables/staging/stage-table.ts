import { sha256 } from '../../../../jobs/identity.js';
import { type Label, newLabel, STAGE_PREFIX } from '../../../tables/stage-label.js';
import type { StageTable, Staging } from '../../../tables/staging-contract.js';
import { lockKey } from '../../../lock-key.js';
import { rowsOf, type Sql, type SqlContext } from '../../link.js';
import type { Writing } from '../../parameters.js';
import type { Dialect, Relation } from '../dialect.js';
import { statementOn } from '../relation.js';

interface Order {
  name: string;
  /** What it is made to fit, beyond which table it is for. */
  shape: unknown;
  /** Gives `Label.before`. */
  count?(): Promise<number>;
  /** Does nothing if another partition has got there first. */
  create(name: string, label: Label): Promise<void>;
}

export async function stageTable(
  { dialect, facts, label: table }: Relation,
  order: Order,
  context: SqlContext,
): Promise<StageTable> {
  const { sql } = context;
  const { stages } = dialect;
  const name = STAGE_PREFIX + order.name;
  const shape = sha256(facts.schema, facts.name, order.shape).slice(0, 16);
  let found = await stages.find(sql, name);
  if (!found.has(name)) {
    await order.create(name, newLabel(table, shape, context, await order.count?.()));
    found = await stages.find(sql, name);
  }
  const label = found.get(name);
  const drop = (): Promise<void> => (stages.outlivesStep ? Promise.resolve() : stages.drop(sql, name));
  return {
    name,
    quoted: dialect.quote(name),
    token: label?.token ?? '',
    before: label?.before,
    fits: label?.shape === shape,
    drop,
  };
}

export async function listStages({ stages }: Dialect, sql: Sql, home: string): ReturnType<Staging['list']> {
  return [...(await stages.find(sql, STAGE_PREFIX))].flatMap(([name, label]) =>
    label?.home === home ? { instanceId: label.instanceId, step: label.step, drop: () => stages.drop(sql, name) } : [],
  );
}

/** `from` is what follows that word. */
export async function countOf(sql: Sql, relation: Relation, from: Writing): Promise<number> {
  return Number(
    (
      await rowsOf(
        sql,
        statementOn(relation, (p) => `select count(*) from ${from(p)}`),
      )
    )[0]![0],
  );
}

/** Keeps others from changing the table's rows, and says how many there are. A row that is added meanwhile comes after. */
export function lockRows(sql: Sql, { dialect, facts, quoted }: Relation): Promise<number> {
  return sql.use(async (link) => {
    await link.lock([lockKey('refresh', facts.schema, facts.name)]);
    return Number((await link.run({ text: `select count(*) from ${quoted} ${dialect.forUpdate}` })).rows[0]![0]);
  });
}
