import type { Json } from '../../jobs/json.js';
import type { Packing } from '../../places/contract.js';
import type { Frame } from './framing.js';
import type { TextBuffer } from './text-buffer.js';

/** Turns items into a file's text. */
export interface Encoder {
  /** What a file begins with, even one without records. */
  readonly preamble: string;
  /** The columns, once they are known. Given back to the next session's encoder. */
  readonly columns?: string[] | undefined;
  /** Adds one record with its line end. Throws a `RecordError` for an item that has no exact form. */
  encode(item: unknown, output: TextBuffer): void;
}

export interface OutputFormat {
  kind: string;
  /** The options that shape the text. A file cannot be resumed with others. */
  settings: string;
  frame?: Frame | undefined;
  /** Makes the file of its records, when it is published. */
  packing?: Packing;
  /** The ending of the file that it makes, if that is not text. */
  ending?: string;
  /** Throws if the file cannot hold so many records. */
  checkRows?: (rows: number) => void;
  /** With `isPart` it gives records alone, even the first. */
  encoder: (columns: string[] | undefined, isPart: boolean) => Encoder;
}

/** Stored with every chunk. `spool` is the sink's own; a dry run has none. */
export type FileState = { settings: string; columns?: string[]; spool?: Json; rows?: number };
