// DDL would commit the chunk, so a stage is made and dropped on another connection, each time by one statement.
import { DataSourceError } from '../../../jobs/errors.js';
import { change, rowsOf, type Sql } from '../../generic/link.js';
import type { Stages, Tie } from '../../generic/tables/dialect.js';
import type { TableName } from '../../tables/catalog.js';
import { type Label, parseLabel } from '../../tables/stage-label.js';
import { errorIn } from '../connection/errors.js';
import { MysqlLink } from '../connection/link.js';
import { Wire } from '../connection/wire.js';
import { literal, quote } from '../speech.js';
import { TABLE_OPTIONS } from '../store/ddl.js';
import { tiesOf } from './facts.js';

const [MAX_NAME, MAX_INDEX_BYTES] = [64, 3072];

export const pathOf = ({ schema, name }: TableName): string => `${quote(schema)}.${quote(name)}`;

export async function runApart(sql: Sql<MysqlLink>, ...statements: string[]): Promise<void> {
  const server = await sql.use((link) => Promise.resolve(link.server));
  const link = new MysqlLink(server, await Wire.open(server.site), false);
  try {
    for (const text of statements) await link.send(text);
  } finally {
    link.release(true);
  }
}

/** A comment holds no character beyond the first plane. */
export const commentOf = (label: Label): string =>
  `comment = ${literal(JSON.stringify(label).replace(/[^ -~]/g, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`))}`;

async function create(sql: Sql<MysqlLink>, name: string, rest: string, label: Label): Promise<void> {
  await runApart(sql, `create table if not exists ${quote(name)} ${rest} ${commentOf(label)}`).catch(
    (error: unknown) => {
      if (errorIn(error)?.kind !== 'denied') throw error;
      throw new DataSourceError(
        `The step needs a staging table for ${label.for}, and its account may not create one. Grant it CREATE and DROP, then run again.`,
      );
    },
  );
}

/** The server checks a row's foreign keys as it changes it. Turned off, they cascade no more, so no other table may have one. */
async function checkingAtEnd(sql: Sql, ties: Tie[], work: () => Promise<void>): Promise<void> {
  if (new Set(ties.map(({ from }) => pathOf(from))).size > 1) return work();
  await (sql as Sql<MysqlLink>).use((link) => ((link.isTainted = true), link.send('set foreign_key_checks = 0')));
  await work();
  await change(sql, 'set foreign_key_checks = 1');
  for (const { from, columns, to, referred } of ties) {
    const own = columns.map((column) => `child.${quote(column)}`);
    const same = referred.map((column, at) => `parent.${quote(column)} = ${own[at]}`).join(' and ');
    const [orphan] = await rowsOf(
      sql,
      `select ${own.join()} from ${pathOf(from)} child where ${own.join(' is not null and ')} is not null
      and not exists (select 1 from ${pathOf(to)} parent where ${same}) limit 1`,
    );
    const message = `A foreign key fails: table ${quote(to.name)} has no row with (${referred.join(', ')}) = (${orphan?.join(', ')}).`;
    if (orphan) throw Object.assign(new Error(message), { errno: 1452, sqlState: '23000' });
  }
}

export const STAGES: Stages = {
  outlivesStep: true,
  async find(sql, prefix) {
    const rows = await rowsOf(
      sql,
      `select table_name, table_comment from information_schema.tables
      where table_schema = database() and table_name like ${literal(`${prefix.replaceAll('_', '\\_')}%`)}`,
    );
    return new Map(rows.map(([name, comment]) => [name!, parseLabel(comment)]));
  },
  async createTwin(sql: Sql<MysqlLink>, { facts }, name, label) {
    const [[, made] = []] = await rowsOf(sql, `show create table ${pathOf(facts)}`);
    const [, body = '', options = ''] = /\(\n([^]*?)\n\) ([^]*)/.exec(made!) ?? [];
    const parts = body
      .split(/,\n(?= {2}\S)/)
      .filter((part) => !/^ {2}CONSTRAINT (`(?:[^`]|``)*`|"[^"]*") FOREIGN KEY/.test(part))
      // In MySQL no two tables may have a check of one name.
      .map((part, at) =>
        part.replace(
          /(?<=^ {2}CONSTRAINT [`"])[^`"]+/,
          (own) => `${own.slice(0, MAX_NAME - 16)}_${name.slice(-10)}${at}`,
        ),
      );
    const kept =
      options.split(' COMMENT=')[0]!.match(/\b(ENGINE|AUTO_INCREMENT|CHARSET|COLLATE|ROW_FORMAT)=\w+/g) ?? [];
    await create(sql, name, `(${parts.join()}) ${kept.join(' ')}`, label);
  },
  createKeys(sql: Sql<MysqlLink>, key, name, label) {
    const columns = key.map(
      ({ declared, collation }, at) => `k${at} ${declared}${collation ? ` collate ${collation}` : ''} null`,
    );
    const most = Math.floor(MAX_INDEX_BYTES / 4 / key.length);
    const index = key.map(
      ({ isLarge, limits }, at) => `k${at}${isLarge || (limits.characters ?? 0) > most ? `(${most})` : ''}`,
    );
    return create(
      sql,
      name,
      `(n bigint auto_increment primary key, ${columns.join()}, index (${index.join()})) ${TABLE_OPTIONS}`,
      label,
    );
  },
  drop: (sql: Sql<MysqlLink>, name) =>
    runApart(sql, 'set lock_wait_timeout = 2', `drop table if exists ${quote(name)}`),
  tiesOf,
  updateFrom: (table, stage, columns, where) =>
    `update ${table}, ${stage} staged set ${columns.map((column) => `${table}.${column} = staged.${column}`).join()} where ${where}`,
  checkingAtEnd,
};
