import { change, type Sql } from '../../generic/link.js';
import type { Stages } from '../../generic/tables/dialect.js';
import { type Label, parseLabel } from '../../tables/stage-label.js';
import { quote } from '../speech.js';
import { bodyFor, remark } from './definition.js';
import { ask, tiesOf } from './facts.js';

const LABEL = /^[^(]*\(\/\* towpath ("(?:[^"\\]|\\.)*") \*\//;

/** `body` begins with its bracket. `indexes` are what follows the table's name in each. */
async function create(
  sql: Sql,
  name: string,
  body: string,
  label: Label,
  indexes: [kind: string, body: string][],
): Promise<void> {
  await change(sql, `create table if not exists ${quote(name)} (${remark(JSON.stringify(label))}${body.slice(1)}`);
  for (const [at, [kind, own]] of indexes.entries())
    await change(sql, `create ${kind} if not exists ${quote(`${name}_${at}`)} on ${quote(name)} ${own}`);
}

export const STAGES: Stages = {
  outlivesStep: false,
  async find(sql, prefix) {
    const rows = await ask(
      sql,
      `select name, sql from sqlite_schema where type = 'table' and instr(name, :p0) = 1`,
      prefix,
    );
    return new Map(
      rows.map(([name, made]) => [name!, parseLabel(JSON.parse(LABEL.exec(made!)?.[1] ?? 'null') as string | null)]),
    );
  },
  async createTwin(sql, { facts }, name, label) {
    const uniques = await ask(
      sql,
      `select sql from sqlite_schema where tbl_name = :p0 collate nocase and sql like 'create unique index%'`,
      facts.name,
    );
    const forTwin = (definition: string): string => bodyFor(definition, facts.name, name);
    await create(
      sql,
      name,
      forTwin(facts.make),
      label,
      uniques.map(([made]) => ['unique index', forTwin(made!)]),
    );
  },
  createKeys(sql, key, name, label) {
    const columns = key.map(({ type, collation }, at) => `k${at} ${type} collate ${quote(collation ?? 'binary')}`);
    return create(sql, name, `(${columns.join()})`, label, [['index', `(${key.map((_, at) => `k${at}`).join()})`]]);
  },
  drop: async (sql, name) => void (await change(sql, `drop table if exists ${quote(name)}`)),
  tiesOf,
  updateFrom: (table, stage, columns, where) =>
    `update or abort ${table} set ${columns.map((column) => `${column} = staged.${column}`).join()} from ${stage} staged where ${where}`,
  async checkingAtEnd(sql, _, work) {
    await change(sql, 'pragma defer_foreign_keys = on');
    await work();
  },
};
