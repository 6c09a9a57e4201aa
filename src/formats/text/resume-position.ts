import { crc32 } from 'node:zlib';
import type { Json } from '../../jobs/json.js';
import type { Encoding } from './encoding.js';
import type { Lines, Mark } from './lines.js';
import { cannotResume } from './message-phrases.js';
import type { TextFile } from './text-file.js';

/** Stored: where reading stands in one file. The offset holds while the stamp does; the line and checksum always. */
export type Position = Mark & { stamp: string; encoding: Encoding; state: Json };

/** Stored: a line at which a file was split, and the checksum of its text. */
export type Edge = { line: number; crc: number };

/** Stored: a run of a file's records. It is bounded by lines, so that correcting one does not move the other parts. */
export type Part = { start: Position; from?: Edge; until?: Edge; lineCount: number };

export function edgeAt(lines: Lines): Edge {
  return { line: lines.next, crc: crc32(lines.text(lines.next) ?? '') };
}

/** The lines from `position` on. If the file was touched since, what was consumed must still be as it was. */
export async function linesAt(file: TextFile, position: Position | undefined, part: Part | undefined): Promise<Lines> {
  if (!position || position.stamp === file.source.stamp) return file.lines(position);
  if (part) await verifyEdges(file, part);
  const lines = await file.lines();
  try {
    await lines.skipTo(part?.start.line ?? 1);
    lines.restartChecksum();
    await lines.skipTo(position.line);
    const { line, crc } = lines.mark();
    if (line === position.line && crc === position.crc) return lines;
    throw cannotResume(`${file.label} has changed before line ${position.line}, in the part that was already read.`);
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
