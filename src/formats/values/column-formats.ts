import { describeColumn } from '../text/message-phrases.js';
import { unguarded } from './formulas.js';
import { AmbiguousValue, parserFor, surveyColumn } from './index.js';
import type { Format, FormatOptions, Survey, ValueKind, ValueParser } from './index.js';
import { type Clues, type Meanings, type Question, UnknownMeaning, wordsOf } from './meanings.js';
import { questionsFor } from './questions.js';

const HEAD_RECORDS = 1000;
const HEAD_CHARACTERS = 1024 * 1024;

/** What the head of the file showed of a column's spelling, and what all of it did. Those of 0.1.0 have no `meanings`. */
type Saved = { options: string; head: Format; whole?: Format; meanings?: Meanings };

/** Stored in cursors, by kind and column id. */
export type SavedFormats = Record<string, Saved>;

/** A file as evidence of how its columns are spelled. */
export interface Sample<Cells> {
  delimiter?: string;
  /** The headers, by index. */
  names: readonly string[];
  /** Shows the well-formed records to `visit`, from the top, while that returns true. `size` is in characters. */
  each(visit: (cells: Cells, size: number) => boolean): Promise<void>;
  /** For a record that is to be kept. */
  copy?(cells: Cells): Cells;
  /** A cell's text, trimmed, unless it is no evidence. */
  textOf(cells: Cells, index: number): string | undefined;
  /** For a cell that has no text, but a number of its own. That says nothing of spelling, but may be a date. */
  numberOf?(cells: Cells, index: number): string | undefined;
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
  private wanted: { kind: ValueKind; index: number; about: 'spelling' | 'meanings' } | undefined;
  private readonly parsers: Record<ValueKind, ValueParser[]> = {
    number: [],
    date: [],
    boolean: [],
    text: [],
    bytes: [],
  };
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
      if (!(error instanceof AmbiguousValue) || error instanceof UnknownMeaning) throw this.noting(error, kind, index);
      const parser = this.wholeParser(kind, index);
      if (!parser) throw error;
      try {
        return parse(parser, text);
      } catch (later) {
        throw this.noting(later, kind, index);
      }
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
    const { kind, index, about } = this.wanted!;
    const saved = this.saved[this.keyOf(kind, index)]!;
    if (about === 'spelling') saved.whole = await this.wholeSpelling(kind, index);
    else {
      saved.meanings = await this.wholeMeanings(saved, index);
      this.parsers[kind].length = 0;
      this.wholeParsers.clear();
    }
    this.wanted = undefined;
    return this.convert(record, make);
  }

  private async wholeSpelling(kind: ValueKind, index: number): Promise<Format> {
    const survey = this.survey(kind, index);
    let count = 0;
    await this.sample.each((cells) => {
      const text = this.textOf(cells, kind, index);
      if (text) survey.add(text);
      // A survey also settles for having seen nothing in doubt, which is no answer here.
      return ++count % HEAD_RECORDS !== 0 || !survey.settled || !isDecided(survey.format());
    });
    return this.conclude(survey, index);
  }

  /** Only adds to what the head showed, since cells have been read by that. */
  private async wholeMeanings({ head, whole, meanings }: Saved, index: number): Promise<Meanings> {
    const questions = this.questions(whole ?? head, index);
    await this.sample.each((cells) => {
      this.ask(questions, cells, head.kind, index);
      return true;
    });
    return { ...this.answers(questions, index, true, meanings), ...meanings, complete: true };
  }

  /** Passes an error on. If the rest of the file may hold the answer to it, the column becomes `wanted`. */
  private noting(error: unknown, kind: ValueKind, index: number): unknown {
    if (error instanceof UnknownMeaning && !error.final && !this.saved[this.keyOf(kind, index)]!.meanings!.complete) {
      this.wanted ??= { kind, index, about: 'meanings' };
    }
    return error;
  }

  private parser(kind: ValueKind, index: number): ValueParser {
    const { parsers } = this;
    // Spelled out, because a lookup by name costs as much as parsing a number.
    const own = kind === 'number' ? parsers.number : kind === 'date' ? parsers.date : parsers[kind];
    return (own[index] ??= this.headParser(kind, index));
  }

  private headParser(kind: ValueKind, index: number): ValueParser {
    const key = this.keyOf(kind, index);
    // An option that was set after a failure replaces the guess.
    const options = JSON.stringify(this.sample.optionsFor(index));
    if (this.saved[key]?.options !== options) this.saved[key] = { options, ...this.decide(kind, index) };
    return parserFor(this.saved[key].head, this.saved[key].meanings);
  }

  /** The parser for a cell with two readings. If there is none yet, the column becomes `wanted`. */
  private wholeParser(kind: ValueKind, index: number): ValueParser | undefined {
    const { whole, meanings } = this.saved[this.keyOf(kind, index)]!;
    if (!whole) this.wanted ??= { kind, index, about: 'spelling' };
    else if (!this.wholeParsers.has(whole)) this.wholeParsers.set(whole, parserFor(whole, meanings));
    return whole && this.wholeParsers.get(whole);
  }

  private decide(kind: ValueKind, index: number): { head: Format; meanings: Meanings } {
    const survey = this.survey(kind, index);
    for (const cells of this.head) {
      const text = this.textOf(cells, kind, index);
      if (text) survey.add(text);
    }
    const head = this.conclude(survey, index);
    const questions = this.questions(head, index);
    for (const cells of this.head) this.ask(questions, cells, kind, index);
    return { head, meanings: this.answers(questions, index, false) };
  }

  private keyOf(kind: ValueKind, index: number): string {
    return `${kind} ${this.sample.idOf(index)}`;
  }

  private survey(kind: ValueKind, index: number): Survey {
    return surveyColumn(kind, this.sample.optionsFor(index), { delimiter: this.sample.delimiter });
  }

  private textOf(cells: Cells, kind: ValueKind, index: number): string | undefined {
    const text = this.sample.textOf(cells, index);
    return text && kind !== 'text' ? unguarded(text) : text;
  }

  private conclude(survey: Survey, index: number): Format {
    this.tell(survey.guess(), index);
    return survey.format();
  }

  private questions(format: Format, index: number): Question[] {
    const { sample, head } = this;
    const textOf = (cells: Cells, at: number): string | undefined =>
      sample.textOf(cells, at) ?? sample.numberOf?.(cells, at);
    const beside: Clues['beside'] = (pattern) =>
      sample.names.flatMap((name, at) =>
        at !== index && pattern.test(wordsOf(name))
          ? [head.map((cells) => [textOf(cells, index), textOf(cells, at)] as const)]
          : [],
      );
    return questionsFor({
      name: wordsOf(sample.names[index] ?? ''),
      options: sample.optionsFor(index),
      format,
      beside,
    });
  }

  private ask(questions: Question[], cells: Cells, kind: ValueKind, index: number): void {
    const text = this.textOf(cells, kind, index) ?? this.sample.numberOf?.(cells, index);
    if (text) for (const question of questions) question.add?.(text);
  }

  private answers(questions: Question[], index: number, complete: boolean, known: Meanings = {}): Meanings {
    const all: Meanings = {};
    for (const question of questions) {
      const answer = question.answer(complete);
      if (Object.keys(answer).some((name) => name in known)) continue;
      Object.assign(all, answer);
      this.tell(question.guess?.(answer), index);
    }
    return all;
  }

  private tell(guess: string | false | undefined, index: number): void {
    if (guess) this.sample.note(`${describeColumn(this.sample.nameOf(index))} has ${guess}.`);
  }
}

function isDecided(format: Format): boolean {
  return format.kind === 'number' ? !!format.decimal : format.kind === 'date' && (format.order ?? 'iso') !== 'iso';
}
