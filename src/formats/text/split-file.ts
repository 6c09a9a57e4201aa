import type { Mark } from './lines.js';
import type { FileFormat, TextRecord } from './parser-contract.js';
import { type Edge, edgeAt, type Part } from './resume-position.js';
import type { TextFile } from './text-file.js';

const MIN_PART_BYTES = 64 * 1024;

/** Cuts a file into about `count` parts between records, as a reading from the top finds them. */
export async function splitFile<Raw extends TextRecord>(
  file: TextFile,
  format: FileFormat<Raw, unknown>,
  count: number,
): Promise<{ part: Part; records: number }[]> {
  return file.scan(async (lines) => {
    const { size, seekable } = lines.content;
    const step = Math.max(MIN_PART_BYTES, size / count);
    if (!seekable || size < step * 1.5) return [];
    const top = lines.mark();
    const parser = await format.open(file, lines, undefined);
    const cuts: { mark: Mark; edge?: Edge; records: number }[] = [{ mark: top, records: 0 }];
    while (!lines.exhausted) {
      if (!parser.next(Infinity)) {
        await (parser.fill?.() ?? lines.fill());
        continue;
      }
      cuts.at(-1)!.records++;
      const offset = lines.offset(lines.next);
      if (offset - cuts.at(-1)!.mark.offset < step || size - offset < step / 2) continue;
      await lines.skipTo(lines.next);
      cuts.push({ mark: { ...lines.mark(), crc: 0 }, edge: edgeAt(lines), records: 0 });
    }
    const shared = { stamp: file.source.stamp, encoding: file.encoding, state: parser.state(true) };
    return cuts.map(({ mark, edge, records }, i) => ({
      part: { start: { ...mark, ...shared }, from: edge, until: cuts[i + 1]?.edge, lineCount: lines.end - 1 },
      records,
    }));
  });
}
