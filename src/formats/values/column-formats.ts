import { describeColumn } from '../text/message-phrases.js';
import { AmbiguousValue, parserFor, surveyColumn } from './index.js';
import type { Format, FormatOptions, Survey, ValueKind, ValueParser } from './index.js';

const HEAD_RECORDS = 1000;
const HEAD_CHARACTERS = 1024 * 1024;

/** Stored in cursors, by kind and column id: what the head of the file showed, and what all of it did. */
export type SavedFormats = Record<string, { options: string; head: Format; whole?: Format }>;

/** A file as evidence of how its columns are spelled. */
export interface Sample<Cells> {
  delimiter?: string;
  /** Shows the well-formed records to `visit`, from the top, while that returns true. `size` is in characters. */
  each(visit: (cells: Cells, size: number) => boolean): Promise<void>;
  /** For a record that is to be kept. */
  copy?(cells: Cells): Cells;
  /** A cell's text, trimmed, unless it is no evidence. */
  textOf(cells: Cells, index: number): string | undefined;
  /** Names a column alike in every run. */
  idOf(index: number): string | number;
  optionsFor(index: number): FormatOptions;
  /** Names a column to the user. */
  nameOf(index: number): string | number;
  note(text: string): void;
}

/**
 * The formats of a file's columns. The head decides; a cell that it leaves with two readings goes by the whole file.
 * Both begin at the top, so a value never depends on where a run stopped or on its partition.
 */
export class ColumnFormats<Cells> {
  /** A column that must be surveyed further before the current record can be read. */
  private wanted: { kind: ValueKind; index: number } | undefined;
  private readonly parsers: Record<ValueKind, ValueParser[]> = { number: [], date: [], boolean: [] };
  private readonly wholeParsers = new Map<Format, ValueParser>();

  private constructor(
    private readonly sample: Sample<Cells>,
    private readonly head: readonly Cells[],
    readonly saved: SavedFormats,
  ) {}

  /** Reads the head in advance, since `map` asks for a format without waiting. */
  static async open<Cells>(sample: Sample<Cells>, saved: SavedFormats = {}): Promise<ColumnFormats<Cells>> {
    const head: Cells[] = [];
    let total = 0;
    await sample.each(
      (cells, size) => head.push(sample.copy?.(cells) ?? cells) < HEAD_RECORDS && (total += size) < HEAD_CHARACTERS,
    );
    return new ColumnFormats(sample, head, saved);
  }

  /** Reads a cell in its column's format. For use within `convert`. */
  read<T>(kind: ValueKind, index: number, parse: (by: ValueParser, text: string) => T, text: string): T {
    try {
      return parse(this.parser(kind, index), text);
    } catch (error) {
      const parser = error instanceof AmbiguousValue ? this.wholeParser(kind, index) : undefined;
      if (!parser) throw error;
      return parse(parser, text);
    }
  }

  /** Makes an item, and again if a cell needed the whole file. The error cannot tell: `make` may have caught it. */
  convert<Raw, Item>(record: Raw, make: (record: Raw) => Item | Promise<Item>): Item | Promise<Item> {
    try {
      const item = make(record);
      if (item instanceof Promise) return this.convertLater(record, make, item);
      if (!this.wanted) return item;
    } catch (error) {
      if (!this.wanted) throw error;
    }
    return this.convertAgain(record, make);
  }

  private async convertLater<Raw, Item>(
    record: Raw,
    make: (record: Raw) => Item | Promise<Item>,
    pending: Promise<Item>,
  ): Promise<Item> {
    await pending.catch(() => undefined);
    return this.wanted ? this.convertAgain(record, make) : pending;
  }

  private async convertAgain<Raw, Item>(record: Raw, make: (record: Raw) => Item | Promise<Item>): Promise<Item> {
    const { kind, index } = this.wanted!;
    const survey = this.survey(kind, index);
    let count = 0;
    await this.sample.each((cells) => {
      this.add(survey, cells, index);
      // A survey also settles for having seen nothing in doubt, which is no answer here.
      return ++count % HEAD_RECORDS !== 0 || !survey.settled || !isDecided(survey.format());
    });
    this.saved[this.keyOf(kind, index)]!.whole = this.conclude(survey, index);
    this.wanted = undefined;
    return this.convert(record, make);
  }

  private parser(kind: ValueKind, index: number): ValueParser {
    const { number, date, boolean } = this.parsers;
    // Spelled out, because a lookup by name costs as much as parsing a number.
    return ((kind === 'number' ? number : kind === 'date' ? date : boolean)[index] ??= parserFor(
      this.decide(kind, index),
    ));
  }

  /** The parser for a cell with two readings. If there is none yet, the column becomes `wanted`. */
  private wholeParser(kind: ValueKind, index: number): ValueParser | undefined {
    const { whole } = this.saved[this.keyOf(kind, index)]!;
    if (!whole) this.wanted ??= { kind, index };
    else if (!this.wholeParsers.has(whole)) this.wholeParsers.set(whole, parserFor(whole));
    return whole && this.wholeParsers.get(whole);
  }

  private decide(kind: ValueKind, index: number): Format {
    const key = this.keyOf(kind, index);
    // An option that was set after a failure replaces the guess.
    const options = JSON.stringify(this.sample.optionsFor(index));
    if (this.saved[key]?.options === options) return this.saved[key].head;
    const survey = this.survey(kind, index);
    for (const cells of this.head) this.add(survey, cells, index);
    return (this.saved[key] = { options, head: this.conclude(survey, index) }).head;
  }

  private keyOf(kind: ValueKind, index: number): string {
    return `${kind} ${this.sample.idOf(index)}`;
  }

  private survey(kind: ValueKind, index: number): Survey {
    return surveyColumn(kind, this.sample.optionsFor(index), { delimiter: this.sample.delimiter });
  }

  private add(survey: Survey, cells: Cells, index: number): void {
    const text = this.sample.textOf(cells, index);
    if (text) survey.add(text);
  }

  private conclude(survey: Survey, index: number): Format {
    const guess = survey.guess();
    if (guess) this.sample.note(`${describeColumn(this.sample.nameOf(index))} has ${guess}.`);
    return survey.format();
  }
}

function isDecided(format: Format): boolean {
  return format.kind === 'number' ? !!format.decimal : format.kind === 'date' && (format.order ?? 'iso') !== 'iso';
}
