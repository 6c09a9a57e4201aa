import { SaxesParser } from 'saxes';
import type { Entry } from 'yauzl';
import { DataSourceError } from '../../jobs/errors.js';
import type { Archive } from '../../places/zip/archive.js';
import { decoderFor, encodingShownBy } from '../documents/decoder.js';
import { MAX_DEPTH } from '../documents/view.js';
import { MAX_RECORD_BYTES } from '../text/lines.js';
import { localName } from '../xml/element.js';
import { type PlainCell, readPlainRows, ROW_END } from './plain-rows.js';

/** Is shown a part's elements by their local names. */
export interface Visitor {
  open(name: string, attributes: Record<string, string>): void;
  close?(name: string): void;
  text?(text: string): void;
  /** Is shown a plain row in place of its elements. */
  plainRow?: ((r: string | undefined, cells: PlainCell[]) => void) | undefined;
}

export function damaged(label: string, problem: string): DataSourceError {
  return new DataSourceError(
    `${label} is a damaged workbook: ${problem}. Open it in a spreadsheet, and save it again.`,
  );
}

export function entryOf(archive: Archive, label: string, name: string): Entry {
  const key = [...archive.entries.keys()].find((each) => each.toLowerCase() === name.toLowerCase());
  const entry = archive.entries.get(key!)?.[0];
  if (!entry) throw damaged(label, `it lacks the part ${JSON.stringify(name)}`);
  return entry;
}

/** Shows a part to `visitor`, and yields the share that is done after each block. */
export async function* walk(archive: Archive, label: string, name: string, visitor: Visitor): AsyncGenerator<number> {
  const entry = entryOf(archive, label, name);
  const parser = new SaxesParser();
  let [depth, sinceTag, done, fed, closedAt] = [0, 0, 0, 0, -1];
  parser.on('opentag', (tag) => {
    if (++depth > MAX_DEPTH) throw damaged(label, `${name} is nested more than ${MAX_DEPTH} levels deep`);
    sinceTag = 0;
    visitor.open(localName(tag.name), tag.attributes);
  });
  parser.on('closetag', (tag) => (depth--, (closedAt = parser.position), visitor.close?.(localName(tag.name))));
  for (const event of ['text', 'cdata'] as const) parser.on(event, (text) => visitor.text?.(text));
  parser.on('error', ({ message }) => {
    throw damaged(label, `${name} is not well-formed at ${message.replace(/\.$/, '')}`);
  });
  function write(text: string): void {
    for (let at = 0; at < text.length;) {
      const found = visitor.plainRow ? text.indexOf(ROW_END, at) : -1;
      const end = found < 0 ? text.length : found + ROW_END.length;
      parser.write(text.slice(at, end));
      fed += end - at;
      // Those letters may also stand in a comment.
      at = found >= 0 && closedAt === fed ? readPlainRows(text, end, visitor.plainRow!) : end;
    }
  }
  let decode: ReturnType<typeof decoderFor> | undefined;
  for await (const block of archive.content(entry)) {
    if ((sinceTag += block.length) > MAX_RECORD_BYTES) {
      throw damaged(label, `${name} has a text of more than ${MAX_RECORD_BYTES >> 20} MiB`);
    }
    write((decode ??= decoderFor(encodingShownBy(block) ?? 'utf-8'))(block));
    yield (done += block.length) / entry.uncompressedSize;
  }
  parser.write(decode?.(undefined) ?? '').close();
}

export async function readPart(archive: Archive, label: string, name: string, visitor: Visitor): Promise<void> {
  for await (const share of walk(archive, label, name, visitor)) void share;
}
