import iconv from 'iconv-lite';
import { quote } from '../text/message-phrases.js';

/** Stored in cursors: where a line is cut. The widths count characters, or bytes of the encoding `bytesOf`. */
export type Ruler = { widths: number[]; bytesOf?: string };

export type Cut = { cells: string[]; fault: string | undefined };

const NOT_ASCII = /[^\0-\x7f]/;
const SURROGATE = /[\ud800-\udfff]/;

/** Cuts before it trims. A short line has empty fields at its end; text past the last field is a fault. */
export function cutFields(line: string, { widths, bytesOf }: Ruler, trim: boolean): Cut {
  // Files that were joined end to end keep their byte-order marks.
  const text = line.charCodeAt(0) === 0xfeff ? line.slice(1) : line;
  let slice = (from: number, to?: number): string => text.slice(from, to);
  let fault: string | undefined;
  if (bytesOf && NOT_ASCII.test(text)) {
    const bytes = iconv.encode(text, bytesOf);
    slice = (from, to) => iconv.decode(bytes.subarray(from, to), bytesOf, { stripBOM: false });
  } else if (SURROGATE.test(text)) {
    const characters = Array.from(text);
    slice = (from, to) => characters.slice(from, to).join('');
  }
  let at = 0;
  const cells = widths.map((width) => slice(at, (at += width)));
  const rest = slice(at);
  if (bytesOf && cells.join('') + rest !== text) {
    fault = 'has a character across the edge of a field. Check the widths, and whether they count bytes';
  } else if (rest.trim() !== '') {
    const unit = bytesOf ? 'byte' : 'character';
    fault = `has ${quote(rest.trim())} past its last field, which ends with ${unit} ${at}. Check the widths`;
  }
  return { cells: trim ? cells.map((cell) => cell.trim()) : cells, fault };
}
