import { columnList } from '../../../tables/clauses.js';
import type { Key } from '../../../tables/contract.js';
import type { KeyStage, Missing } from '../../../tables/staging-contract.js';
import { errorIn } from '../../connection/errors.js';
import type { SqlContext } from '../../connection/sql.js';
import { bind, type Cell, toCell } from '../cells.js';
import { operator } from '../key-sql.js';
import type { Field, Relation } from '../relation.js';
import { Parameters } from '../statement.js';
import { CHECK_NOW, countOf, lockOutWriters, stageTable } from './stage-table.js';
import { tiesOf } from './ties.js';

export async function keyStage(
  relation: Relation,
  name: string,
  { key, set }: Missing<Field>,
  context: SqlContext,
): Promise<KeyStage> {
  const { sql } = context;
  const { quoted, fields, casing } = relation;
  const given = fields.flatMap((field): [Field, Cell][] =>
    set && Object.hasOwn(set, field.property) && set[field.property] !== undefined
      ? [[field, toCell(field, set[field.property])]]
      : [],
  );

  /** The rows that could be taken for missing. Values are compared as text, since not every type has an equality. */
  function atStake(p: Parameters): string {
    const differs = given.map(
      ([{ qualified, declared }, cell]) => `${qualified}::text is distinct from (${bind(p, cell)})::${declared}::text`,
    );
    return `num_nulls(${columnList(key)}) = 0 and (${differs.join(' or ') || 'true'})`;
  }

  function count(condition: (p: Parameters) => string): Promise<number> {
    const p = new Parameters(casing);
    return countOf(sql, `${quoted} where ${condition(p)}`, p.values);
  }

  async function create(stage: string): Promise<number> {
    const columns = key.map(({ qualified }, at) => `${qualified} as k${at}`);
    await sql.query(`create table ${stage} as select ${columns.join()} from ${quoted} with no data`);
    return count(atStake);
  }

  const shape = key.map((field) => [field.name, field.declared]);
  const stage = await stageTable(relation, { name, shape, create }, context);
  const same = key.map((field, at) => `${field.qualified} ${operator(field, '=')} towpath_seen.k${at}`).join(' and ');
  const isMissing = (p: Parameters): string =>
    `${atStake(p)} and not exists (select from ${stage.quoted} towpath_seen where ${same})`;

  async function add(keys: readonly Key[]): Promise<void> {
    if (keys.length === 0) return;
    const p = new Parameters(casing);
    const columns = key.map(({ type }, at) => `unnest(${p.texts(keys.map((values) => values[at]))})::${type}`);
    await sql.query(`insert into ${stage.quoted} select ${columns.join()}`, p.values);
  }

  let mendsRows: boolean | undefined;
  return {
    ...stage,
    add,
    async addKeysOf(items) {
      // A trigger might have made another key of it.
      if ((mendsRows ??= (await tiesOf(sql, quoted)).mendsRows)) return false;
      const keys = items.map((item) => keyOf(key, item));
      if (keys.includes(undefined)) return false;
      try {
        await sql.attempt(() => add(keys as Key[]));
        return true;
      } catch (error) {
        if (errorIn(error)?.kind === 'bad-data') return false;
        throw error;
      }
    },
    async measure() {
      await sql.query(`analyze ${stage.quoted}`);
      await lockOutWriters(sql, relation);
      return { before: stage.before!, removed: await count(isMissing), by: key.map((field) => field.name) };
    },
    async apply() {
      const p = new Parameters(casing);
      const stamped = fields.filter((field) => field.column.onUpdateFn && !given.some(([own]) => own === field));
      const stamps = stamped.map((field): [Field, Cell] => [field, toCell(field, field.column.onUpdateFn!() ?? null)]);
      const assignments = set && [...given, ...stamps].map(([field, cell]) => `${field.quoted} = ${bind(p, cell)}`);
      const change = assignments ? `update ${quoted} set ${assignments.join()}` : `delete from ${quoted}`;
      await sql.query(`${change} where ${isMissing(p)}`, p.values);
      await sql.query(CHECK_NOW);
    },
  };
}

function keyOf(key: Field[], item: unknown): Key | undefined {
  try {
    const cells = key.map((field) => toCell(field, (item as Record<string, unknown>)[field.property] ?? null));
    return cells.every((cell) => typeof cell === 'string') ? cells : undefined;
  } catch {
    // It is no object, or its key cannot be encoded.
    return undefined;
  }
}
