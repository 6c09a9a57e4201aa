import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { canonicalEncoding } from '../text/codecs.js';
import { MARKS } from '../text/encoding.js';

/** What a byte-order mark says, or else the zero bytes around a first character that is ASCII. */
export function encodingShownBy(head: Buffer): string | undefined {
  const view = head.toString('latin1', 0, 4);
  const marked = MARKS.find(([mark]) => view.startsWith(mark))?.[1];
  return marked ?? (/^[^\0]\0[^\0]\0/.test(view) ? 'utf-16le' : /^\0[^\0]\0[^\0]/.test(view) ? 'utf-16be' : undefined);
}

/** Decodes block after block, and without one gives what is left. What is not valid becomes `INVALID`. */
export function decoderFor(encoding: string): (bytes: Buffer | undefined) => string {
  const name = canonicalEncoding(encoding);
  if (name === 'utf-8') return utf8Decoder();
  const decoder = iconv.getDecoder(name);
  const invalid = name.startsWith('utf-') ? /\p{Surrogate}(?!$)/gu : /\ufffd/g;
  return (bytes) => ((bytes ? decoder.write(bytes) : decoder.end()) ?? '').replace(invalid, INVALID);
}

/** Neither XML nor JSON allows it, so it is found where it stands. */
export const INVALID = '\0';

function utf8Decoder(): (bytes: Buffer | undefined) => string {
  let rest: Buffer = Buffer.alloc(0);
  return (bytes) => {
    const all = Buffer.concat(bytes ? [rest, bytes] : [rest]);
    let end = all.length;
    // The last character may not be whole yet.
    while (bytes && end > all.length - 4 && all[end - 1]! >= 0x80 && all[--end]! < 0xc0);
    rest = all.subarray(end);
    const text = all.toString('utf8', 0, end);
    if (!text.includes('\ufffd') || isUtf8(all.subarray(0, end))) return text;
    // Those that the file spells out are not ours.
    const parts = all.toString('latin1', 0, end).split('\xef\xbf\xbd');
    return parts.map((part) => Buffer.from(part, 'latin1').toString().replaceAll('\ufffd', INVALID)).join('\ufffd');
  };
}
