import { quote } from '../files/input/messages.js';
import type { TextFile } from '../files/input/text-file.js';
import { parserFor, surveyColumn } from '../values/index.js';
import type { Format, FormatOptions, Survey, ValueKind, ValueParser } from '../values/index.js';
import type { Columns } from './columns.js';
import type { Layout } from './layout.js';
import type { CsvOptions } from './options.js';
import type { CsvRecord } from './records.js';
import { Table } from './table.js';

const HEAD_RECORDS = 1000;
const HEAD_CHARACTERS = 1024 * 1024;

/** Stored in cursors, by kind and column index: what the head of the file showed, and what all of it did. */
export type SavedFormats = Record<string, { options: string; head: Format; whole?: Format }>;

/** Shows the well-formed records of a file to `visit`, from the top, while that returns true. */
function eachRecord(
  file: TextFile,
  layout: Layout,
  options: CsvOptions,
  visit: (record: CsvRecord) => boolean,
): Promise<void> {
  return file.scan(async (lines) => {
    const table = new Table(lines, layout, options);
    while (!lines.exhausted) {
      const record = table.next(Infinity);
      if (!record) await lines.fill();
      else if (!record.fault && !visit(record)) return;
    }
  });
}

/** The records that formats are decided from. They are read ahead, since `map` asks for a format without waiting. */
export async function readHead(file: TextFile, layout: Layout, options: CsvOptions): Promise<string[][]> {
  const head: string[][] = [];
  let size = 0;
  await eachRecord(file, layout, options, (record) => {
    size += record.text.length;
    // Copied: were the arrays themselves kept, V8 would allocate all later ones as long-lived, which is slower.
    return head.push(record.cells.slice()) < HEAD_RECORDS && size < HEAD_CHARACTERS;
  });
  return head;
}

/**
 * The formats of a file's columns. The head decides; a cell that it leaves with two readings goes by the whole file.
 * Both begin at the top, so a value never depends on where a run stopped or on its partition.
 */
export class ColumnFormats {
  /** A column that must be surveyed further before the current record can be read. */
  wanted: { kind: ValueKind; index: number } | undefined;
  private readonly parsers: Record<ValueKind, ValueParser[]> = { number: [], date: [], boolean: [] };
  private readonly wholeParsers = new Map<Format, ValueParser>();
  private readonly overrides: Map<number, FormatOptions>;

  constructor(
    private readonly file: TextFile,
    private readonly layout: Layout,
    private readonly options: CsvOptions,
    private readonly columns: Columns,
    private readonly head: readonly string[][],
    readonly saved: SavedFormats,
  ) {
    const overrides = Object.entries(options.formats ?? {});
    this.overrides = new Map(overrides.map(([name, format]) => [columns.indexOf(name), format]));
  }

  parser(kind: ValueKind, index: number): ValueParser {
    const { number, date, boolean } = this.parsers;
    // Spelled out, because a lookup by name costs as much as parsing a number.
    return ((kind === 'number' ? number : kind === 'date' ? date : boolean)[index] ??= parserFor(
      this.decide(kind, index),
    ));
  }

  /** The parser for a cell with two readings. If there is none yet, `lookFurther` is due. */
  wholeParser(kind: ValueKind, index: number): ValueParser | undefined {
    const { whole } = this.saved[`${kind} ${index}`]!;
    if (!whole) this.wanted ??= { kind, index };
    else if (!this.wholeParsers.has(whole)) this.wholeParsers.set(whole, parserFor(whole));
    return whole && this.wholeParsers.get(whole);
  }

  async lookFurther(): Promise<void> {
    const { kind, index } = this.wanted!;
    const survey = this.survey(kind, index);
    let count = 0;
    await eachRecord(this.file, this.layout, this.options, (record) => {
      this.add(survey, record.cells, index);
      // A survey also settles for having seen nothing in doubt, which is no answer here.
      return ++count % HEAD_RECORDS !== 0 || !survey.settled || !isDecided(survey.format());
    });
    this.saved[`${kind} ${index}`]!.whole = this.conclude(survey, index);
    this.wanted = undefined;
  }

  private decide(kind: ValueKind, index: number): Format {
    const key = `${kind} ${index}`;
    // An option that was set after a failure replaces the guess.
    const options = JSON.stringify(this.optionsFor(index));
    if (this.saved[key]?.options === options) return this.saved[key].head;
    const survey = this.survey(kind, index);
    for (const cells of this.head) this.add(survey, cells, index);
    return (this.saved[key] = { options, head: this.conclude(survey, index) }).head;
  }

  private optionsFor(index: number): FormatOptions {
    const own = this.overrides.get(index);
    const { decimal, dateFormat, timeZone } = this.options;
    return {
      decimal: own?.decimal ?? decimal,
      dateFormat: own?.dateFormat ?? dateFormat,
      timeZone: own?.timeZone ?? timeZone,
    };
  }

  private survey(kind: ValueKind, index: number): Survey {
    return surveyColumn(kind, this.optionsFor(index), { delimiter: this.layout.delimiter });
  }

  private add(survey: Survey, cells: readonly string[], index: number): void {
    const text = cells[index]?.trim();
    if (text && !this.options.nulls?.includes(text)) survey.add(text);
  }

  private conclude(survey: Survey, index: number): Format {
    const guess = survey.guess();
    const name = this.columns.nameOf(index);
    if (guess) this.file.note(`column ${typeof name === 'string' ? quote(name) : `at index ${name}`} has ${guess}.`);
    return survey.format();
  }
}

function isDecided(format: Format): boolean {
  return format.kind === 'number' ? !!format.decimal : format.kind === 'date' && (format.order ?? 'iso') !== 'iso';
}
