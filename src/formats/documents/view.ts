// A document that holds its records in a tree is read as lines, each with a record as JSON after the number of the line
// on which it begins. Resuming, checksums and rejects are then those of JSON Lines.
import { DataSourceError } from '../../jobs/errors.js';
import { blocksOf } from '../../places/content-stream.js';
import { BadRecord } from '../text/bad-record.js';
import { type Lines, MAX_RECORD_BYTES } from '../text/lines.js';
import type { FileParser, TextRecord } from '../text/parser-contract.js';
import type { View } from '../text/text-file.js';

export const MAX_DEPTH = 1000;

/** Turns a document's bytes into those lines. */
export interface Splitter {
  /** Without bytes, the document has ended. */
  add(bytes: Buffer | undefined): void;
  /** The lines that are complete. */
  take(): Buffer;
}

/** `id` stands for the options that decide the lines. */
export function documentView(id: string, splitterFor: (label: string) => Splitter | Promise<Splitter>): View {
  return (source, label) => ({
    ...source,
    stamp: `${source.stamp} ${id}`,
    async *derive(reach): AsyncGenerator<Buffer, undefined> {
      const splitter = await splitterFor(label);
      try {
        for await (const block of blocksOf(source, reach)) {
          splitter.add(block);
          yield* some(splitter.take());
        }
        splitter.add(undefined);
      } catch (error) {
        // The records before a fault come before it.
        yield* some(splitter.take());
        throw error;
      }
      yield* some(splitter.take());
    },
  });
}

const some = (bytes: Buffer): Buffer[] => (bytes.length > 0 ? [bytes] : []);

export const withoutLine = (text: string): string => text.slice(text.indexOf(' ') + 1);

export function documentParser<Item>(
  lines: Lines,
  convert: (record: TextRecord) => Item | Promise<Item>,
): FileParser<TextRecord, Item> {
  return {
    next(until) {
      if (lines.next >= Math.min(until, lines.end)) return undefined;
      const text = lines.text(lines.next);
      return { ordinal: lines.next++, line: parseInt(text), text: withoutLine(text) };
    },
    convert(record) {
      const flaw = lines.flaws.get(record.ordinal!);
      if (flaw) throw new BadRecord(flaw);
      return convert(record);
    },
    finish: () => undefined,
    state: () => ({}),
  };
}

export function tooLarge(label: string, line: number): DataSourceError {
  return new DataSourceError(
    `The record on ${label} line ${line} is longer than ${MAX_RECORD_BYTES >> 20} MiB, the limit for one. ` +
      'Check that it is closed, and that `record` names what repeats.',
  );
}

export function tooDeep(label: string, line: number): DataSourceError {
  return new DataSourceError(
    `${label} line ${line} is nested more than ${MAX_DEPTH} levels deep, which is the limit. Correct it there.`,
  );
}
