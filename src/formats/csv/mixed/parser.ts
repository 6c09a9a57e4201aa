import type { Json } from '../../../jobs/json.js';
import { BadRecord } from '../../text/bad-record.js';
import type { Lines } from '../../text/lines.js';
import type { Margins } from '../../text/margins.js';
import { cannotResume, lineRange, quote } from '../../text/message-phrases.js';
import type { FileParser } from '../../text/parser-contract.js';
import { describePassed, nonePassed, type Passed } from '../../text/passed-lines.js';
import type { TextFile } from '../../text/text-file.js';
import { ColumnFormats, type SavedFormats } from '../../values/column-formats.js';
import { Row, type Sheet } from '../row.js';
import { detectMixedLayout, type MixedLayout } from './layout.js';
import type { MixedCsvOptions } from './options.js';
import { mixedSample } from './sample.js';
import { TypedLines, type TypedRecord } from './typed-lines.js';
import { Typer } from './typer.js';
import { widthOf } from './widths.js';

/** Stored in cursors. `widths` has those that more than one line has shown. */
type State = { mixed: MixedLayout; widths: [type: string, width: number][]; formats: SavedFormats; empty?: Passed };

/** Reads one file of mixed lines from `lines.next` on, by the guesses in `saved` if there are any. */
export async function openMixed(
  file: TextFile,
  lines: Lines,
  saved: Json | undefined,
  options: MixedCsvOptions,
  margins?: Margins,
): Promise<FileParser<TypedRecord, unknown>> {
  const state = structuredClone(saved) as State | undefined;
  if (state && !state.mixed) throw cannotResume(`The first part of ${file.label} was read without \`types\`.`);
  const layout = await detectMixedLayout(file, { ...options, delimiter: options.delimiter ?? state?.mixed.delimiter });
  if (state && (layout.delimiter !== state.mixed.delimiter || layout.firstLine !== state.mixed.firstLine)) {
    throw cannotResume(`The header or the delimiter of ${file.label}, or an option for them, has changed.`);
  }
  const typer = new Typer(file, options, layout.names);
  const { types } = typer;
  const maps = Object.values(options.types);
  const typedLinesOf = (from: Lines): TypedLines => new TypedLines(from, layout, typer, options.footer);
  const formats = await ColumnFormats.open(mixedSample(file, layout, options, typedLinesOf), state?.formats);
  const empty = state?.empty ?? nonePassed();
  const input = new TypedLines(lines, layout, typer, options.footer, empty, margins);
  const widths = new Map(state?.widths);

  const sheetOf = (type: number, width: number): Sheet =>
    typer.sheet(`A line of type ${quote(types[type]!)} in ${file.label}`, width, {
      read: (kind, index, parse, text) => formats.read(kind, index * types.length + type, parse, text),
    });
  const sheets = types.map((name, type) => (widths.has(name) ? sheetOf(type, widths.get(name)!) : undefined));
  /** The line for which a width is wanted, and the last for which it was found. */
  let asked: TypedRecord | undefined;
  let answered = 0;

  async function findWidth(first: TypedRecord): Promise<void> {
    const type = types[first.type]!;
    const from = await file.lines({ offset: lines.offset(first.line), line: first.line, crc: 0 });
    try {
      const { width, count } = await widthOf(typedLinesOf(from), first, { ...options, label: file.label, type });
      if (count > 1) widths.set(type, width);
      sheets[first.type] = sheetOf(first.type, width);
      answered = first.line;
    } finally {
      await from.close();
    }
  }

  function check({ record, type }: TypedRecord): void {
    if (record.fault) throw new BadRecord(record.fault);
    if (type < 0) throw new BadRecord(unknownType(typer, record));
    const [count, width] = [record.cells.length, sheets[type]!.columns.names.length];
    if (count === width || (count < width && options.shortRows)) return;
    const advice =
      count > width
        ? `A cell that holds ${quote(layout.delimiter)} must be quoted`
        : 'If the file leaves out empty cells at the end, set `shortRows: true`';
    throw new BadRecord(`has ${count} cells, and other lines of type ${quote(types[type]!)} have ${width}. ${advice}`);
  }

  const make = ({ record, type }: TypedRecord): unknown => maps[type]!(new Row(sheets[type]!, record));

  return {
    header: layout.header,
    next(until) {
      const typed = input.peek(until);
      asked =
        typed && typed.type >= 0 && typed.line !== answered && !widths.has(types[typed.type]!) ? typed : undefined;
      if (!typed || asked) return undefined;
      lines.next = typed.record.end;
      return typed;
    },
    fill: () => (asked ? findWidth(asked) : lines.fill()),
    convert(typed) {
      check(typed);
      return formats.convert(typed, make);
    },
    finish() {
      if (layout.titleEnd > 1) file.note(`passed over ${lineRange(1, layout.titleEnd - 1)} above the records.`);
      if (input.foot) file.note(`passed over ${lineRange(input.foot, lines.end - 1)} as a footer.`);
      if (empty.count > 0) file.note(`passed over ${describePassed(empty)} as empty.`);
    },
    state: (fresh): State =>
      structuredClone({ mixed: layout, widths: [...widths], formats: formats.saved, ...(fresh ? {} : { empty }) }),
  };
}

function unknownType(typer: Typer, record: TypedRecord['record']): string {
  try {
    const known = typer.types.map((type) => quote(type)).join(', ');
    return `is of type ${quote(typer.typeOf(record))}, but \`types\` has only ${known}`;
  } catch (error) {
    return `has no type, since \`typeOf\` threw: ${error instanceof Error ? error.message : String(error)}`;
  }
}
