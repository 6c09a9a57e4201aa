// LOAD DATA LOCAL stores "abc" as 0 and drops duplicates, with only a warning. So it is trusted only if it has none.
import { Readable } from 'node:stream';
import type { ResultSetHeader } from 'mysql2';
import type { Cells, Relation } from '../../generic/tables/dialect.js';
import type { MysqlLink } from '../connection/link.js';
import { givenIn } from './insert-sql.js';

/** The rows must go by INSERT, which will say what is wrong with them. */
export class LoadDoubted extends Error {}

const SPECIAL = /[\\\t\n\0]/;
const ALL_SPECIAL = new RegExp(SPECIAL, 'g');
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\0': '\\0' };
const PACKET_BYTES = 2 ** 16;

export interface Load {
  text: string;
  data: Buffer;
  rows: number;
}

/** Undefined if LOAD DATA might store other values than INSERT would. */
export function loadOf(relation: Relation, rows: readonly Cells[]): Load | undefined {
  const fields = givenIn(relation, rows);
  const isLeftOut = ({ name }: { name: string }): boolean => !fields.some((field) => field.name === name);
  const lacksOne = relation.facts.columns.some(
    (column) => column.notNull && !column.hasDefault && !column.isGenerated && isLeftOut(column),
  );
  if (fields.length === 0 || lacksOne || fields.some(({ kind }) => kind === 'bytes')) return undefined;
  let lines = '';
  for (const cells of rows) {
    for (let at = 0; at < fields.length; at++) {
      const field = fields[at]!;
      const cell = cells[field.index];
      if (at > 0) lines += '\t';
      if (typeof cell === 'string')
        lines += SPECIAL.test(cell) ? cell.replace(ALL_SPECIAL, (found) => ESCAPES[found]!) : cell;
      else if (cell === null || (cell === undefined && (field.isNumbered || !field.hasDefault))) lines += '\\N';
      else if (typeof cell === 'object' || cell === undefined) return undefined;
      else lines += cell;
    }
    lines += '\n';
  }
  const names = fields.map(({ quoted }) => quoted).join();
  return {
    text: `load data local infile 'towpath' into table ${relation.quoted} character set utf8mb4 (${names})`,
    data: Buffer.from(lines),
    rows: rows.length,
  };
}

/** `onSent` is called once the server has all that it needs. Leaves nothing behind if it throws a `LoadDoubted`. */
export async function sendLoad(link: MysqlLink, { text, data, rows }: Load, onSent: () => void): Promise<void> {
  // It replaces the last of its name.
  await link.send('savepoint towpath_load');
  const packets = Array.from({ length: Math.ceil(data.length / PACKET_BYTES) }, (_, at) =>
    data.subarray(at * PACKET_BYTES, (at + 1) * PACKET_BYTES),
  );
  const infileStreamFactory = (): Readable => Readable.from(packets).once('end', () => setImmediate(onSent));
  const result = await link.send({ sql: text, infileStreamFactory }).then(
    ([header]) => header as ResultSetHeader,
    (error: Error) => ((link.lost ?? link.undoneBy) ? Promise.reject(error) : undefined),
  );
  if (result?.warningStatus === 0 && result.affectedRows === rows) return;
  await link.send('rollback to savepoint towpath_load');
  throw new LoadDoubted();
}
