import { CsvEncoder } from '../formats/csv/csv-encoder.js';
import { type Encoder, fileWriter } from '../formats/text/file-writer.js';
import type { Writer } from '../jobs/writer.js';
import { type Column, propertyOf, type Table } from './catalog.js';
import { isJson } from './convert.js';
import { BOM, guardedName, markedHeader } from './export-mark.js';
import type { TextRow } from './export-reader.js';
import { JSON_NULL } from './json-text.js';

export type ExportFormat = 'csv' | 'tsv' | 'jsonl';
type Spelling = (text: string) => string;

/** Where Postgres's own text is not what other programs expect. */
function spellingOf({ base, isArray }: Column): Spelling | undefined {
  if (isArray) return undefined;
  if (base === 'bool') return (text) => (text === 't' ? 'true' : 'false');
  if (base === 'money') return (text) => (/^-?\$[\d,]+\.\d\d$/.test(text) ? text.replace(/[$,]/g, '') : text);
  if (base === 'timestamp' || base === 'timestamptz') {
    return (text) => (text.endsWith('BC') ? text : text.replace(' ', 'T').replace(/\+00$/, 'Z'));
  }
  return undefined;
}

/** Numbers that a float may not hold are strings, as `jsonlWriter` has them. */
function jsonOf(column: Column): Spelling {
  // A line break in JSON can only be padding.
  if (isJson(column)) return (text) => (text.trim() === 'null' ? JSON_NULL : text.replace(/[\r\n]/g, ' '));
  const spell = spellingOf(column) ?? String;
  if (column.isArray || !/^(?:bool|int[24]|float[48])$/.test(column.base)) return (text) => JSON.stringify(spell(text));
  return (text) => (/^(?:NaN|-?Infinity)$/.test(text) ? `"${text}"` : spell(text));
}

function jsonlEncoder({ columns }: Table): Encoder {
  const members = columns.map((column, index) => ({
    lead: `${index === 0 ? '' : ','}${JSON.stringify(column.name)}:`,
    property: propertyOf(index),
    spell: jsonOf(column),
  }));
  return {
    preamble: '',
    encode(item, output) {
      let line = '{';
      for (const { lead, property, spell } of members) {
        const text = (item as TextRow)[property];
        line += lead + (text == null ? 'null' : spell(text));
      }
      output.add(`${line}}\n`);
    },
  };
}

function csvEncoder({ columns }: Table, delimiter: string, bom: boolean): Encoder {
  const properties = columns.map((_, index) => propertyOf(index));
  const settings = { delimiter, header: false, columns: properties, bom: false, escapeFormulas: true, lineEnd: '\n' };
  const encoder = new CsvEncoder(settings, undefined);
  const respelled = columns.flatMap((column, index) => {
    const spell = spellingOf(column);
    return spell ? { property: propertyOf(index), spell } : [];
  });
  const header = markedHeader(
    columns.map(({ name }) => guardedName(name)),
    delimiter,
  );
  return {
    preamble: bom && !header.startsWith(BOM) ? BOM + header : header,
    encode(item, output) {
      const row = item as TextRow;
      for (const { property, spell } of respelled) if (row[property] != null) row[property] = spell(row[property]);
      encoder.encode(row, output);
    },
  };
}

/** The file writer behind `csvWriter` and `jsonlWriter`, for values that are already text. */
export function exportWriter(path: string, table: Table, format: ExportFormat, bom: boolean): Writer<TextRow> {
  return fileWriter(path, {
    kind: 'exportWriter',
    settings: JSON.stringify({ format, bom, columns: table.columns.map(({ name }) => name) }),
    encoder: () => (format === 'jsonl' ? jsonlEncoder(table) : csvEncoder(table, format === 'tsv' ? '\t' : ',', bom)),
  });
}
