import { crc32 } from 'node:zlib';
import type { Json } from '../../jobs/json.js';
import type { Encoding } from './encoding.js';
import type { FileFormat, TextRecord } from './format.js';
import type { Lines, Mark } from './lines.js';
import { cannotResume } from './messages.js';
import type { TextFile } from './text-file.js';

const MIN_PART_BYTES = 64 * 1024;

/** Stored: where reading stands in one file. The offset holds while the stamp does; the line and checksum always. */
export type Place = Mark & { stamp: string; encoding: Encoding; state: Json };

/** Stored: a line at which a file was split, and the checksum of its text. */
type Edge = { line: number; crc: number };

/** Stored: a run of a file's records. It is bounded by lines, so that correcting one does not move the other parts. */
export type Part = { start: Place; from?: Edge; until?: Edge; lineCount: number };

/** Cuts a file into about `count` parts between records, as a reading from the top finds them. */
export async function splitFile<Raw extends TextRecord>(
  file: TextFile,
  format: FileFormat<Raw, unknown>,
  count: number,
): Promise<{ part: Part; records: number }[]> {
  return file.scan(async (lines) => {
    const { size, compressed } = lines.source;
    const step = Math.max(MIN_PART_BYTES, size / count);
    if (compressed || size < step * 1.5) return [];
    const top = lines.mark();
    const parser = await format.open(file, lines, undefined);
    const cuts: { mark: Mark; edge?: Edge; records: number }[] = [{ mark: top, records: 0 }];
    while (!lines.exhausted) {
      if (!parser.next(Infinity)) {
        await lines.fill();
        continue;
      }
      cuts.at(-1)!.records++;
      const offset = lines.offset(lines.next);
      if (offset - cuts.at(-1)!.mark.offset < step || size - offset < step / 2) continue;
      await lines.skipTo(lines.next);
      cuts.push({ mark: { ...lines.mark(), crc: 0 }, edge: edgeAt(lines), records: 0 });
    }
    const shared = { stamp: file.stamp, encoding: file.encoding, state: parser.state(true) };
    return cuts.map(({ mark, edge, records }, i) => ({
      part: { start: { ...mark, ...shared }, from: edge, until: cuts[i + 1]?.edge, lineCount: lines.end - 1 },
      records,
    }));
  });
}

function edgeAt(lines: Lines): Edge {
  return { line: lines.next, crc: crc32(lines.text(lines.next) ?? '') };
}

/** The lines from `place` on. If the file was touched since, what was consumed must still be as it was. */
export async function linesAt(file: TextFile, place: Place | undefined, part: Part | undefined): Promise<Lines> {
  if (!place || place.stamp === file.stamp) return file.lines(place);
  if (part) await verifyEdges(file, part);
  const lines = await file.lines();
  try {
    await lines.skipTo(part?.start.line ?? 1);
    lines.restartChecksum();
    await lines.skipTo(place.line);
    const { line, crc } = lines.mark();
    if (line === place.line && crc === place.crc) return lines;
    throw cannotResume(`${file.label} has changed before line ${place.line}, in the part that was already read.`);
  } catch (error) {
    await lines.close();
    throw error;
  }
}

async function verifyEdges(file: TextFile, part: Part): Promise<void> {
  await file.scan(async (lines) => {
    for (const edge of [part.from, part.until]) {
      if (!edge) continue;
      await lines.skipTo(edge.line);
      if (edgeAt(lines).crc !== edge.crc) throw edgeMoved(file, edge.line);
    }
    await lines.skipTo(Infinity);
    if (lines.end - 1 !== part.lineCount) throw edgeMoved(file, part.lineCount);
  });
}

export function edgeMoved(file: TextFile, line: number): Error {
  return cannotResume(
    `${file.label} was split for parallel reading, and its part that begins or ends at line ${line} has changed. ` +
      'Other lines may be corrected or emptied, but none added or removed.',
  );
}
