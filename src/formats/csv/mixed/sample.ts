import type { TextFile } from '../../text/text-file.js';
import type { Lines } from '../../text/lines.js';
import type { Sample } from '../../values/column-formats.js';
import { formatOptionsOf } from '../../values/index.js';
import { Columns } from '../columns.js';
import type { MixedLayout } from './layout.js';
import type { MixedCsvOptions } from './options.js';
import type { TypedLines, TypedRecord } from './typed-lines.js';

/** A mixed file as evidence of formats. Each type has columns of its own: `index * types + type` numbers them all. */
export function mixedSample(
  file: TextFile,
  { delimiter, names }: MixedLayout,
  options: MixedCsvOptions,
  typedLinesOf: (lines: Lines) => TypedLines,
): Sample<TypedRecord> {
  const types = Object.keys(options.types);
  const indexOf = (column: number): number => Math.floor(column / types.length);
  const columns = new Columns(file.label, names);
  const overrides = new Map(Object.entries(options.formats ?? {}).map(([name, own]) => [columns.indexOf(name), own]));
  return {
    delimiter,
    names: names.flatMap((name) => types.map(() => name)),
    each: (visit) => file.scan((lines) => typedLinesOf(lines).each((typed) => visit(typed, typed.text.length))),
    textOf({ record, type }, column) {
      const text = type === column % types.length ? record.cells[indexOf(column)]?.trim() : undefined;
      return text && !options.nulls?.includes(text) ? text : undefined;
    },
    idOf: (column) => `${types[column % types.length]} ${indexOf(column)}`,
    optionsFor: (column) => formatOptionsOf(options, overrides.get(indexOf(column))),
    nameOf: (column) => columns.nameOf(indexOf(column)),
    note: (text) => file.note(text),
  };
}
