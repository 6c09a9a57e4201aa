import { basename } from 'node:path';
import { type Column, type ColumnKind, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { checkValueOptions } from '../../formats/csv/options.js';
import { type ColumnType, lineOf, textCell, typeNamed, TYPES } from '../../formats/parquet/column-types.js';
import { parquetFormat } from '../../formats/parquet/packing.js';
import { ParquetFile } from '../../formats/parquet/parquet-file.js';
import { parquetReaderFor } from '../../formats/parquet/parquet-reader.js';
import { fileWriter } from '../../formats/text/file-writer.js';
import { RecordError } from '../../jobs/errors.js';
import { changedWhileRead } from '../../places/contract.js';
import { sourceAt } from '../../places/resolve-path.js';
import type { FileOptions, Source, Target } from './contract.js';
import { withoutZones } from './value-options.js';

export async function parquetSource(path: string, chosen: FileOptions): Promise<Source> {
  const options = Object.fromEntries(
    Object.entries(withoutZones(chosen)).filter(([name]) => name !== 'format'),
  ) as FileOptions;
  checkValueOptions('A Parquet file', options, ['nulls', 'formats'], {});
  const label = basename(path);
  const file = await ParquetFile.open(await sourceAt(path), label);
  await file.close();
  const headers = file.fields.map(({ name }) => name);
  return {
    ...{ label, headers, types: file.fields, isLiteral: true, quotesAll: false, notes: [] },
    reader: (map) =>
      parquetReaderFor([path], options, ({ columns }) => {
        // Cells are matched to columns by their place.
        if (JSON.stringify(columns.names) !== JSON.stringify(headers)) throw changedWhileRead(path);
        return map;
      }),
  };
}

const BY_KIND: Partial<Record<ColumnKind, ColumnType>> = {
  ...{
    boolean: TYPES.boolean,
    integer: TYPES.int32,
    bigint: TYPES.int64,
    decimal: TYPES.decimal,
    money: TYPES.decimal,
  },
  ...{ float: TYPES.float, double: TYPES.double, bytes: TYPES.bytes, json: TYPES.json },
  ...{ date: TYPES.date, timestamp: TYPES.timestamp, instant: TYPES.timestamptz },
};

function typeFor({ kind, declared }: Column): ColumnType {
  if (/unsigned/i.test(declared) && /^(integer|bigint)$/.test(kind))
    return kind === 'integer' ? TYPES.int64 : typeNamed('decimal(20,0)')!;
  const [digits = '', precision] = /\((\d+), ?\d+\)/.exec(declared) ?? [];
  const exact = kind === 'decimal' && Number(precision) <= 38 ? typeNamed(`decimal${digits}`) : undefined;
  return exact ?? BY_KIND[kind] ?? TYPES.text;
}

/** A loose column may hold what is not of its type, and is then written as text. */
function cellFor(column: Column): (text: string) => string {
  const { name, isLoose, toPlain = String } = column;
  const type = isLoose && column.kind === 'decimal' ? TYPES.decimal : typeFor(column);
  return (text) => {
    try {
      return textCell(toPlain(text), type, name);
    } catch (error) {
      if (isLoose && error instanceof RecordError) return textCell(text, TYPES.text, name);
      throw error;
    }
  };
}

export const parquetTarget: Target = (path, columns) => {
  const types = new Map(columns.map((column) => [column.name, column.isLoose ? undefined : typeFor(column)]));
  const fields = columns.map((column, at) => ({ property: propertyOf(at), cell: cellFor(column) }));
  return fileWriter(path, {
    kind: 'exportWriter',
    settings: JSON.stringify({ format: 'parquet', columns: columns.map(({ name, declared }) => [name, declared]) }),
    ...parquetFormat(path, (name) => types.get(name)),
    encoder: () => ({
      preamble: lineOf([...types.keys()]),
      encode(item, output) {
        const row = item as TextRow;
        output.add(lineOf(fields.map(({ property, cell }) => (row[property] == null ? null : cell(row[property])))));
      },
    }),
  });
};
