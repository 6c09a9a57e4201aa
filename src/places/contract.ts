import { DataSourceError } from '../jobs/errors.js';
import type { Json } from '../jobs/json.js';

/**
 * Where bytes live. A place knows nothing of what they mean, nor of compression. What it cannot do with a path, it
 * throws as a `DataSourceError` that names the path and the way forward.
 */
export interface Place {
  /** The files that a pattern matches, in any order, or an error if there is none. A plain path stands for itself. */
  list(pattern: string): Promise<string[]>;
  /** As `list`, but only files that are there, and it is no error if none is. */
  find(pattern: string): Promise<string[]>;
  /** Undefined if there is no such file. */
  sight(path: string): Promise<Sighting | undefined>;
  /** Gives a file another path in the same place, which is free. False if that takes a copy. */
  rename(from: string, to: string): Promise<boolean>;
  remove(path: string): Promise<void>;
  /** The same for two spellings of one path. */
  canonical(path: string): string;
  /** The file as it is now. */
  source(path: string): Promise<Source>;
  /** Refuses a path that cannot be a file. Changes nothing, so a dry run asks too. */
  destination(path: string): Promise<Destination>;
}

/** A file in an inbox. */
export interface Sighting {
  /** Stored. The same for every worker until the file is written to or replaced, whatever happens to its owner or mode. */
  version: string;
  /** When it came there or last changed, in milliseconds since 1970. */
  arrivedAt: number;
}

/** One version of a file. */
export interface Source {
  readonly path: string;
  /** In bytes, as stored. */
  readonly size: number;
  /** Stored in cursors. Equal for two looks at a path only if the file has not changed; it may differ though it has not. */
  readonly stamp: string;
  open(): Promise<ByteRanges>;
  /** Present if its content is made from what is stored, and can be had only from the top. `reach` is told the share that is done. */
  readonly derive?: (reach: (share: number) => void) => AsyncGenerator<Buffer, undefined>;
  /** What it is called, if its path does not say: the one file of an archive. */
  readonly name?: string;
}

/** An open source. Most reads begin where the last one ended, so a remote place may keep one request going. */
export interface ByteRanges {
  /**
   * Up to `length` bytes, which are the caller's to keep; undefined at the end. Throws `changedWhileRead` rather than
   * give bytes of another version than the source's.
   */
  read(offset: number, length: number): Promise<Buffer | undefined>;
  close(): Promise<void>;
}

export function changedWhileRead(path: string): DataSourceError {
  return new DataSourceError(`${path} changed while it was being read. Run again once it is complete.`);
}

/** A file to deliver. */
export interface Destination {
  /** Goes on from the `state` of a checkpoint, or begins anew. Each step, by its key, gathers its bytes apart. */
  open(stepKey: string, state: Json | undefined, packing?: Packing): Promise<Sink>;
  /** As `Sink.publish`, for a file made of several outputs, and of bytes that keep their length when they are made again. */
  join(pieces: readonly Piece[], signal: AbortSignal, packing?: Packing): Promise<void>;
  /** Removes what was gathered under a key that is no longer in use. Says whether there was any. */
  discard(stepKey: string): Promise<boolean>;
}

/** Bytes as they are, or an output as of its last committed state. */
export type Piece = Buffer | { stepKey: string; state: Json };

/**
 * One owner's turn at an output. The file comes to hold the bytes up to the state that was committed last, exactly once,
 * whatever an earlier owner has appended since or still does.
 */
export interface Sink {
  /** The bytes are the caller's again once it resolves. */
  append(bytes: Buffer): Promise<void>;
  /** Makes all that was appended durable. The state is stored with every chunk, so it does not grow. */
  checkpoint(): Promise<Json>;
  /**
   * Gives the whole file its name, which until then shows nothing of it, and clears up. It follows a checkpoint, and may
   * be repeated after a crash, or by two owners at once.
   */
  publish(signal: AbortSignal): Promise<void>;
  /** Keeps what a checkpoint has named. Never fails. */
  close(): Promise<void>;
}

/** All that was appended. It may be read more than once. */
export interface Output extends AsyncIterable<Buffer> {
  /** Tells it from any other. */
  readonly mark: string;
}

/** Turns what was appended into the file, at publication: for work that cannot be resumed midway, such as compression. */
export interface Packing<Content = Output> {
  /** Gives equal bytes for equal blocks. */
  pack(content: Content): AsyncIterable<Buffer>;
  /** The reverse, by which a repeated publication knows its file. A `DataSourceError` if `pack` did not make it. */
  unpack(stored: AsyncIterable<Buffer>): AsyncIterable<Buffer>;
  /** It cannot be reversed, so `pack` puts the output's mark in the file, and `unpack` gives only that. */
  readonly keepsMark?: boolean;
}

/** One that reads its content once. */
export type StreamPacking = Packing<AsyncIterable<Buffer>>;
