// From the server's text to what mysql2 would hand to Drizzle.
import type { FieldPacket } from 'mysql2';
import { RecordError } from '../../../jobs/errors.js';
import type { Sql, Statement } from '../../generic/link.js';
import { fromHex } from '../../generic/tables/catalog.js';
import type { Dialect, Field, ResultColumn } from '../../generic/tables/dialect.js';
import type { MysqlLink } from '../connection/link.js';
import { holdsBytes } from '../connection/raw-rows.js';
import { unsortableAs } from './column-types.js';

type Read = ResultColumn['read'];

const BYTES = /binary$|blob$|^bit$|geom|point|linestring|polygon|vector/;
const ZERO_DATE = /^0000|^\d{4}-(?:00|\d\d-00)/;
/** By the protocol's numbers. */
// prettier-ignore
const TYPES: Record<number, string> = {
  0: 'decimal', 1: 'int', 2: 'int', 3: 'int', 4: 'float', 5: 'double', 7: 'timestamp', 8: 'bigint', 9: 'int', 10: 'date',
  11: 'time', 12: 'datetime', 13: 'year', 16: 'bit', 245: 'json', 246: 'decimal', 255: 'geometry',
};
const ENUM_OR_SET = 256 | 2048;

export const fromRaw: Dialect['fromRaw'] = ({ type }, text) => (BYTES.test(type) ? fromHex(text) : text);

function readerOf(name: string, type: string): Read {
  if (BYTES.test(type)) return fromHex;
  if (/^((tiny|small|medium)?int|year|float|double)$/.test(type)) return Number;
  if (type === 'json') return (text) => JSON.parse(text) as unknown;
  if (!/^(date|datetime|timestamp)$/.test(type)) return String;
  return (text) => {
    if (!ZERO_DATE.test(text)) return text;
    throw new RecordError(`Column "${name}" holds ${text}, which is no day. Correct it, or set it to NULL.`, {
      column: name,
    });
  };
}

/** The fewest digits that give this single-precision number. */
function shortest(text: string): string {
  const exact = Number(text);
  let digits = 1;
  while (digits < 9 && Math.fround(Number(exact.toPrecision(digits))) !== exact) digits++;
  return String(Number(exact.toPrecision(digits)));
}

export function reading(
  { name, type, kind, qualified, column, declared }: Field,
  asText: boolean,
): ReturnType<Dialect['reading']> {
  // MariaDB's json is a longtext with a check.
  const read = readerOf(
    name,
    !asText && (column.dataType === 'json' || (kind === 'json' && column.dataType === 'custom')) ? 'json' : type,
  );
  if (!asText) return { select: qualified, read };
  // The server prints only six digits of a float.
  if (type === 'float') return { select: `cast(${qualified} as double)`, read: shortest };
  if (declared.includes('zerofill')) return { select: qualified, read: (text) => text.replace(/^0+(?=\d)/, '') };
  return { select: qualified, read: /^(date|datetime|timestamp)$/.test(type) ? read : String };
}

function typeOf(field: FieldPacket): string {
  if ((field as { extendedFormat?: string }).extendedFormat === 'json') return 'json';
  if (Number(field.flags) & ENUM_OR_SET) return 'enum';
  const isLong = field.columnLength! > 16_384;
  return (
    TYPES[field.columnType!] ?? (holdsBytes(field) ? (isLong ? 'blob' : 'varbinary') : isLong ? 'text' : 'varchar')
  );
}

export async function describeQuery(sql: Sql<MysqlLink>, { text }: Statement): Promise<ResultColumn[]> {
  return (await sql.use((link) => link.columnsOf(text))).map((field) => {
    const type = typeOf(field);
    const isNumeric = /int$|^(decimal|float|double|year)$/.test(type);
    return { name: field.name, type, isNumeric, unsortable: unsortableAs(type), read: readerOf(field.name, type) };
  });
}
