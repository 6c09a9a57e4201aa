import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Finds and decodes the lines of one encoding. */
export interface Codec {
  /** Bytes in a code unit. */
  readonly unit: 1 | 2 | 4;
  /** One character for each code unit, so that an index gives an offset. Right as it stands, except for `special`. */
  view(bytes: Buffer): string;
  /** Matches what `view` may have wrong, and NUL. */
  readonly special: RegExp;
  /** Undefined unless every byte is valid. */
  decode(bytes: Buffer): string | undefined;
}

const NOT_ASCII = /[\0\x80-\xff]/g;
const SURROGATE = /[\0\ud800-\udfff]/g;
const LONE_SURROGATE = /\p{Surrogate}/u;
const latin1 = (bytes: Buffer): string => bytes.toString('latin1');

/** One spelling for each Unicode encoding. Latin-1 means Windows-1252, as on the web: files so labelled hold € and ’. */
export function canonicalEncoding(name: string): string {
  const plain = name.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (/^(latin1|iso88591|cp1252|win(dows)?1252)$/.test(plain)) return 'windows-1252';
  if (plain === 'ucs2') return 'utf-16le';
  return /^utf(8|(16|32)([lb]e)?)$/.test(plain) ? `utf-${plain.slice(3)}` : name.toLowerCase();
}

/** Whether iconv-lite knows the encoding, and its lines can be found without decoding from the top. */
export function isReadableEncoding(name: string): boolean {
  return iconv.encodingExists(name) && !/^(base64|hex|(unicode.*)?utf-?7.*)$/i.test(name);
}

/** Whether bytes that are not ASCII are UTF-8 by more than chance. `ß“` in Windows-1252 is valid UTF-8 too. */
export function looksLikeUtf8(bytes: Buffer): boolean {
  return isUtf8(bytes) && /[\xc2-\xc8\xce-\xd1\xd5-\xd9\xe0-\xf0]/.test(latin1(bytes));
}

/** The codec for a canonical name. One that was only `guessed` refuses lines that are UTF-8, which it would garble. */
export function codecFor(name: string, guessed: boolean): Codec {
  if (name === 'utf-8') {
    const decode = (bytes: Buffer): string | undefined => {
      const text = bytes.toString();
      return !text.includes('\ufffd') || isUtf8(bytes) ? text : undefined;
    };
    return { unit: 1, view: latin1, special: NOT_ASCII, decode };
  }
  if (name.startsWith('utf-16')) return utf16(name.endsWith('be'));
  const decode = (bytes: Buffer): string | undefined => {
    const text = iconv.decode(bytes, name, { stripBOM: false });
    return text.includes('\ufffd') || (guessed && looksLikeUtf8(bytes)) ? undefined : text;
  };
  if (!name.startsWith('utf-32')) return { unit: 1, view: latin1, special: NOT_ASCII, decode };
  const view = (bytes: Buffer): string => {
    const units = Buffer.alloc(bytes.length >>> 2);
    for (let i = 0; i < units.length; i++) {
      units[i] = Math.min(0xff, name.endsWith('be') ? bytes.readUInt32BE(i * 4) : bytes.readUInt32LE(i * 4));
    }
    return latin1(units);
  };
  return { unit: 4, view, special: NOT_ASCII, decode };
}

function utf16(bigEndian: boolean): Codec {
  const view = (bytes: Buffer): string => {
    const whole = bytes.subarray(0, bytes.length & ~1);
    return (bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
  };
  const decode = (bytes: Buffer): string | undefined => {
    const text = view(bytes);
    return bytes.length % 2 === 1 || LONE_SURROGATE.test(text) ? undefined : text;
  };
  return { unit: 2, view, special: SURROGATE, decode };
}
