import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import { isPlainObject } from '../../jobs/json.js';
import type { CsvRow } from '../csv/csv-row.js';
import type { MixedLayout } from '../csv/mixed/layout.js';
import type { LineTypes } from '../csv/mixed/options.js';
import { TypedLines, type TypedRecord } from '../csv/mixed/typed-lines.js';
import { Row } from '../csv/row.js';
import { looseName } from '../sheet/names.js';
import { BadRecord } from '../text/bad-record.js';
import type { Lines } from '../text/lines.js';
import type { Margins } from '../text/margins.js';
import { cannotResume, lineRange, quote } from '../text/message-phrases.js';
import type { FileFormat } from '../text/parser-contract.js';
import { describePassed, nonePassed, type Passed } from '../text/passed-lines.js';
import type { TextFile } from '../text/text-file.js';
import { ColumnFormats, type Sample, type SavedFormats } from '../values/column-formats.js';
import { formatOptionsOf } from '../values/index.js';
import { fieldList, type FixedWidthFields } from './fields.js';
import { asTable, checkFixedWidthOptions, type FixedWidthOptions } from './options.js';
import { type LineType, sheetOf, TypedFinder } from './typed-finder.js';

const NOT_WITH_TYPES = ['header', 'headerRows', 'keepEmptyRows'] as const;

/** How to read a fixed-width file that mixes types of line. */
export interface MixedFixedWidthOptions<Types extends LineTypes = LineTypes> extends Omit<
  FixedWidthOptions,
  (typeof NOT_WITH_TYPES)[number]
> {
  /** For each type, what makes its item, as `map` does. A line of another type is a bad record. */
  types: Types;
  /** The fields of each type. */
  fields: { readonly [Type in keyof Types]: FixedWidthFields | readonly number[] };
  /** Gives a line's type, where that is not its first field. It is shown the line under each type's fields in turn. */
  typeOf?: (row: CsvRow) => string;
}

/** Stored in cursors. */
type State = { firstLine: number; formats: SavedFormats; empty?: Passed };

export function mixedFormat(kind: string, options: MixedFixedWidthOptions): FileFormat<TypedRecord, unknown> {
  const clash = [...NOT_WITH_TYPES, 'map', 'schema'].find((name) => Reflect.get(options, name) !== undefined);
  if (clash) throw new ConfigurationError(`${kind} takes \`types\` or \`${clash}\`, not both.`);
  checkFixedWidthOptions(kind, options, ['types', 'typeOf']);
  const { fields, types: maps, typeOf, ...shared } = options;
  const names = Object.keys(maps);
  if (!isPlainObject(fields) || String(Object.keys(fields).sort()) !== String([...names].sort())) {
    throw new ConfigurationError(`${kind}: with \`types\`, \`fields\` gives those of each type: ${names.join(', ')}.`);
  }
  const types = names.map((name) => ({ name, table: asTable(fieldList(kind, fields[name]), shared) }));
  const named = new Set(types.flatMap(({ table }) => table.columns ?? []).map(looseName));
  const stray = Object.keys(shared.formats ?? {}).find((name) => !named.has(looseName(name)));
  if (stray) throw new ConfigurationError(`${kind}: \`formats\` has ${quote(stray)}, which is no field of any type.`);
  const firstLine = (shared.skipLines ?? 0) + 1;
  const layout: MixedLayout = { delimiter: '\t', quote: false, trim: true, titleEnd: firstLine, firstLine, names: [] };

  return {
    kind,
    encoding: types[0]!.table.encoding,
    async open(file, lines, saved, margins) {
      const state = structuredClone(saved) as State | undefined;
      if (state && state.firstLine !== firstLine) {
        throw cannotResume(`The first part of ${file.label} was read without \`types\`, or with other \`skipLines\`.`);
      }
      const linesOf = (from: Lines, empty?: Passed, kept?: Margins): TypedLines => {
        const finder = new TypedFinder(file, from, types, typeOf);
        return new TypedLines(from, layout, finder, shared.footer, empty, kept, finder);
      };
      if (!state) await refuseEmpty(file, firstLine);
      const formats = await ColumnFormats.open(sampleOf(file, types, shared, linesOf), state?.formats);
      const empty = state?.empty ?? nonePassed();
      const input = linesOf(lines, empty, margins);
      const sheets = types.map((type, at) =>
        sheetOf(file, type, {
          read: (valueKind, index, parse, text) => formats.read(valueKind, index * types.length + at, parse, text),
        }),
      );
      const make = ({ record, type }: TypedRecord): unknown => maps[names[type]!]!(new Row(sheets[type]!, record));
      return {
        next(until) {
          const typed = input.peek(until);
          if (typed) lines.next = typed.record.end;
          return typed;
        },
        convert(typed) {
          if (typed.type < 0)
            throw new BadRecord(`is of none of the types ${names.map((name) => quote(name)).join(', ')}`);
          if (typed.record.fault) throw new BadRecord(typed.record.fault);
          return formats.convert(typed, make);
        },
        finish() {
          if (firstLine > 1) file.note(`passed over ${lineRange(1, firstLine - 1)} above the records.`);
          if (input.foot) file.note(`passed over ${lineRange(input.foot, lines.end - 1)} as a footer.`);
          if (empty.count > 0) file.note(`passed over ${describePassed(empty)} as empty.`);
        },
        state: (fresh): State => structuredClone({ firstLine, formats: formats.saved, ...(fresh ? {} : { empty }) }),
      };
    },
  };
}

function refuseEmpty(file: TextFile, firstLine: number): Promise<void> {
  return file.scan(async (lines) => {
    await lines.fill();
    for (await lines.skipTo(firstLine); !lines.exhausted; await lines.skipTo(lines.next + 1)) {
      if (lines.text(lines.next).trim() !== '') return;
    }
    const where = firstLine > 1 ? `has nothing from line ${firstLine} on` : 'is empty';
    throw new DataSourceError(`${file.label} ${where}. Check that it was written or fetched in full.`);
  });
}

/** Each type has columns of its own: `index * types + type` numbers them all. */
function sampleOf(
  file: TextFile,
  types: readonly LineType[],
  options: FixedWidthOptions,
  linesOf: (lines: Lines) => TypedLines,
): Sample<TypedRecord> {
  const indexOf = (column: number): number => Math.floor(column / types.length);
  const nameOf = (column: number): string => types[column % types.length]!.table.columns?.[indexOf(column)] ?? '';
  const most = Math.max(...types.map(({ table }) => table.ruler!.widths.length));
  const own = new Map(Object.entries(options.formats ?? {}).map(([name, format]) => [looseName(name), format]));
  return {
    delimiter: '\t',
    names: Array.from({ length: most * types.length }, (_, column) => nameOf(column)),
    each: (visit) =>
      file.scan((lines) => linesOf(lines).each((typed) => !!typed.record.fault || visit(typed, typed.text.length))),
    textOf({ record, type }, column) {
      const text = type === column % types.length ? record.cells[indexOf(column)]?.trim() : undefined;
      return text && !options.nulls?.includes(text) ? text : undefined;
    },
    idOf: (column) => `${types[column % types.length]!.name} ${indexOf(column)}`,
    optionsFor: (column) => formatOptionsOf(options, own.get(looseName(nameOf(column)))),
    nameOf: (column) => nameOf(column) || indexOf(column),
    note: (text) => file.note(text),
  };
}
