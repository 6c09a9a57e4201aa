import type { CustomTypesConfig, QueryArrayConfig, QueryResult } from 'pg';
import { quote } from '../databases/postgres/tables/statement.js';
import { tableReader } from '../databases/postgres/tables/table-reader.js';
import { DataSourceError } from '../jobs/errors.js';
import type { ReadContext, Reader, Records } from '../jobs/reader.js';
import type { Sql } from '../databases/postgres/connection/sql.js';
import { drizzleTable, labelOf, propertyOf, sqlName, type Table } from './catalog.js';

/** A row as Postgres spells its values, by `propertyOf`. */
export type TextRow = Record<string, string | null>;

/** Beside those that every transaction pins: times within any type are in UTC, and a scan begins at the first row. */
const SETTINGS = "set local timezone = 'UTC'; set local synchronize_seqscans = off";
const TEXT_TYPE = 25;
const AS_TEXT = { getTypeParser: () => (text: string) => text } as CustomTypesConfig;
const PAGE_CHARACTERS = 2 ** 20;

/** Columns that tell every row from every other, if the table has any. */
export function pagingKey({ keys, columns, hasHeirs }: Table): string[] | undefined {
  const isNeverNull = (name: string): boolean => columns.some((column) => column.name === name && column.notNull);
  return hasHeirs ? undefined : keys.find((key) => key.columns.every(isNeverNull))?.columns;
}

export function exportReader(table: Table): Reader<TextRow> {
  const key = pagingKey(table);
  if (!key) return snapshotReader(table);
  const reader = tableReader(drizzleTable(table, key)) as Reader<TextRow>;
  return {
    kind: reader.kind,
    async open(context: ReadContext<Sql>) {
      const session = await reader.open({ ...context, sql: unparsed(context.sql) });
      return {
        read: (max) => context.sql.query(SETTINGS).then(() => session.read(max)),
        cursor: () => session.cursor(),
        remaining: () => session.remaining?.(),
        close: () => session.close(),
      };
    },
  };
}

/** Calls every column text, since pg's parsers would round the numbers in JSON and in arrays. */
function unparsed(connection: Sql): Sql {
  const query = async (statement: QueryArrayConfig, values?: unknown[]): Promise<QueryResult> => {
    const result = await connection.query(statement, values);
    return { ...result, fields: result.fields.map((field) => ({ ...field, dataTypeID: TEXT_TYPE })) };
  };
  return { query } as Sql;
}

/** Without a key there is no place to resume from, so all rows come from one query, which needs them in one chunk. */
function snapshotReader(table: Table): Reader<TextRow> {
  const label = labelOf(table);
  const columns = table.columns.map(({ name }, index) => `${quote(name)} as ${propertyOf(index)}`);
  return {
    kind: 'snapshotReader',
    async open({ sql, cursor }: ReadContext<Sql>) {
      if (cursor !== undefined) throw new DataSourceError(`"${label}" has no key to resume by. Pass --from-start.`);
      await sql.query(
        `${SETTINGS}; declare towpath_export no scroll cursor for select ${columns.join()} from ${sqlName(table)}`,
      );
      let read = 0;
      let appetite = 16;
      return {
        async read(max) {
          const text = `fetch ${Math.min(max, appetite)} from towpath_export`;
          const { rows } = await sql.query<TextRow>({ text, types: AS_TEXT });
          if (rows.length === 0) return void (await sql.query('close towpath_export'));
          let size = 1;
          for (const row of rows) for (const property in row) size += row[property]?.length ?? 0;
          appetite = Math.min(4 * appetite, Math.ceil((rows.length * PAGE_CHARACTERS) / size));
          const before = read;
          read += rows.length;
          return { items: rows, bytes: 0, records: numbered(label, before) };
        },
        cursor: () => ({ read }),
        close: () => Promise.resolve(),
      };
    },
  };
}

/** Holds on to no row, so that the one chunk needs little memory. */
function numbered(label: string, before: number): Records {
  return {
    describe: (index) => ({ position: `${label} row ${before + index + 1}`, text: '' }),
    identity: (index) => String(before + index),
  };
}
