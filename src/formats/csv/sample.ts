import type { Lines } from '../text/lines.js';
import type { TextFile } from '../text/text-file.js';
import type { Sample } from '../values/column-formats.js';
import { type FormatOptions, formatOptionsOf } from '../values/index.js';
import { isNumberCell } from '../xlsx/row-line.js';
import type { Columns } from './columns.js';
import type { Layout } from './layout/layout.js';
import type { CsvOptions } from './options.js';
import type { CsvRecord } from './records.js';
import type { Table } from './table.js';

/** In a sheet, a number says nothing of how the texts beside it are spelled. It is kept behind this mark. */
const NUMBER = '\0';

const marked = ({ cells, quoted }: CsvRecord): string[] =>
  cells.map((cell, at) => (isNumberCell(cell, quoted?.[at]) ? NUMBER + cell : cell));

/** The options about values that hold for each column. */
export function columnOptions(options: CsvOptions, columns: Columns): (index: number) => FormatOptions {
  // A column with no name of its own is `column3`, by its place.
  const indexOf = (name: string): number =>
    columns.indexOf(!columns.has(name) && /^column\d+$/.test(name) ? Number(name.slice(6)) - 1 : name);
  const overrides = new Map(Object.entries(options.formats ?? {}).map(([name, own]) => [indexOf(name), own]));
  return (index) => formatOptionsOf(options, overrides.get(index));
}

/** A CSV file as evidence of its columns' formats. */
export function csvSample(
  file: TextFile,
  layout: Layout,
  options: CsvOptions,
  columns: Columns,
  tableOf: (lines: Lines) => Table,
): Sample<string[]> {
  return {
    delimiter: layout.delimiter,
    names: columns.names,
    each: (visit) =>
      file.scan((lines) =>
        tableOf(lines).each(
          (record) => !!record.fault || visit(layout.isSheet ? marked(record) : record.cells, record.text.length),
        ),
      ),
    // Were the arrays themselves kept, V8 would allocate all later ones as long-lived, which is slower.
    copy: (cells) => cells.slice(),
    textOf(cells, index) {
      const text = cells[index]?.trim();
      return text && text[0] !== NUMBER && !options.nulls?.includes(text) ? text : undefined;
    },
    numberOf: (cells, index) => (cells[index]?.[0] === NUMBER ? cells[index].slice(1) : undefined),
    idOf: (index) => index,
    optionsFor: columnOptions(options, columns),
    nameOf: (index) => columns.nameOf(index),
    note: (text) => file.note(text),
  };
}
