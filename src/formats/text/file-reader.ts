import type { Reader } from '../../jobs/reader.js';
import { seriesReader } from './file-series.js';
import { FileSession } from './file-session.js';
import type { FileFormat, TextRecord } from './parser-contract.js';
import type { Part, Position } from './resume-position.js';
import { splitFile } from './split-file.js';
import { TextFile } from './text-file.js';

/** A reader of the text files that `patterns` name, one after another. */
export function fileReader<Raw extends TextRecord, Item>(
  patterns: readonly string[],
  format: FileFormat<Raw, Item>,
): Reader<Item> {
  return seriesReader<Item, Position, Part>(patterns, {
    kind: format.kind,
    view: format.view,
    open: (name, tell, margins, part, position) => FileSession.open(name, format, tell, margins, part, position),
    split: async (name, tell, count) =>
      format.view ? [] : splitFile(await TextFile.open(name, tell, format.encoding), format, count),
  });
}
