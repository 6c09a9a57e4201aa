import type { Json } from '../../jobs/json.js';
import type { Lines } from './lines.js';
import type { Margins } from './margins.js';
import type { TextFile, View } from './text-file.js';

/** A record as it stands in its file. */
export interface TextRecord {
  readonly line: number;
  readonly text: string;
  /** Its number, in a file that may have many records on a line. */
  readonly ordinal?: number;
}

/** What a kind of text file adds to the reading, resuming and splitting that all of them share. */
export interface FileFormat<Raw extends TextRecord, Item> {
  /** The reader's name. */
  kind: string;
  encoding: string | undefined;
  /** Gives the lines to read, for a file that does not have its records on lines. */
  view?: View | undefined;
  /** Begins at `lines.next`, with what `state` gave there, if anything. */
  open(file: TextFile, lines: Lines, saved: Json | undefined, margins?: Margins): Promise<FileParser<Raw, Item>>;
}

export interface FileParser<Raw extends TextRecord, Item> {
  /** The header as it was read. */
  readonly header?: string;
  /** Consumes the next record. Undefined if the window holds none, or there is none before the line `until`. */
  next(until: number): Raw | undefined;
  /** Brings what `next` lacked, where that may be more than the next lines. */
  fill?(): Promise<void>;
  /** Throws, or rejects, if the record is bad. */
  convert(record: Raw): Item | Promise<Item>;
  /** Names a place to the user, in a file that has no lines to look up. */
  place?: (line: number, column?: string | number) => string;
  /** Reports the lines that were passed over. */
  finish(): void;
  /** What a resume needs. With `fresh`, what another partition needs: the guesses, but nothing that was counted. */
  state(fresh?: boolean): Json;
}
