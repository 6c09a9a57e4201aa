import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { DataSourceError } from '../../jobs/errors.js';
import { looksLikeUtf8 } from './codecs.js';
import { quote } from './message-phrases.js';

/** Stored in cursors. An `open` one is UTF-8 until bytes turn up that are not, since the file begins as ASCII. */
export type Encoding = { name: string; basis: 'given' | 'mark' | 'guess' | 'open' };

export const ENCODING_OPTION = 'the `encoding` option (--encoding)';

export const MARKS: [string, string][] = [
  ['\xef\xbb\xbf', 'utf-8'],
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
];

const SAVE = 'Save it as text (CSV UTF-8) first.';
const UNPACK = 'Unpack it first: only gzip, and a zip whose name ends in .zip, are read directly.';
/* eslint-disable no-control-regex -- file signatures are made of control characters */
const SIGNATURES: [RegExp, string][] = [
  [/^PK\x03\x04[^]*(xl\/|\[Content_Types\])/, 'an Excel workbook or another Office document. Read it with xlsxReader.'],
  [/^PK\x03\x04[^]*opendocument/, `an OpenDocument spreadsheet or document. ${SAVE}`],
  [/^PK(\x03\x04|\x05\x06)/, `a zip archive or a spreadsheet. ${UNPACK}`],
  [/^\xd0\xcf\x11\xe0/, `an Excel workbook (.xls) or another Office document. ${SAVE}`],
  [/^%PDF-/, 'a PDF document. Ask for the data as text.'],
  [/^PAR1[\0-\x1f]*\x15/, `a Parquet file. ${SAVE}`],
  [/^SQLite format 3\0/, `an SQLite database. ${SAVE}`],
  [/^(\x89PNG|\xff\xd8\xff|GIF8[79]a)/, 'an image. Ask for the data as text.'],
  [/^(BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b|[^]{257}ustar[\0 ])/, `an archive. ${UNPACK}`],
  [/^(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b/i, `an HTML or XML document. ${SAVE}`],
];
const CONTROL = /[\0-\x08\x0e-\x19]/g;
/* eslint-enable no-control-regex */

/** Decides the encoding from the first bytes of a file, and refuses a file that is not text. */
export function detectEncoding(head: Buffer, complete: boolean, label: string, given: string | undefined): Encoding {
  const view = head.toString('latin1');
  const signature = SIGNATURES.find(([pattern]) => pattern.test(view));
  if (signature) throw new DataSourceError(`${label} is ${signature[1]}`);

  const marked = MARKS.find(([mark]) => view.startsWith(mark));
  if (marked) return { name: marked[1], basis: 'mark' };
  const wide = wideEncoding(view);
  if (given === 'utf-16' || given === 'utf-32') return { name: given + (wide?.slice(-2) ?? 'le'), basis: 'given' };
  if (given) return { name: given, basis: 'given' };
  if (wide) return { name: wide, basis: 'guess' };

  // Runs of NUL are damage to a line or padding, not a sign of another format.
  const controls = view.replace(/\0+/g, '\0').match(CONTROL)?.length ?? 0;
  if (controls > 4 && controls > view.length / 25) {
    throw new DataSourceError(`${label} is a binary file, not text. If it is text, set ${ENCODING_OPTION}.`);
  }
  const evidence = new EncodingEvidence(label);
  evidence.add(head);
  if (complete) evidence.end();
  return evidence.verdict();
}

/** UTF-16 or UTF-32 without a mark shows by the zero bytes of its ASCII characters. */
function wideEncoding(view: string): string | undefined {
  const sample = view.slice(0, 4096);
  const zeros = [0, 0, 0, 0];
  for (let i = 0; i < sample.length; i++) if (sample[i] === '\0') zeros[i % 4]! += 4 / sample.length;
  const [a, b, c, d] = zeros as [number, number, number, number];
  if (a > 0.9 && b > 0.5 && d < 0.5) return 'utf-32be';
  if (d > 0.9 && c > 0.5 && a < 0.5) return 'utf-32le';
  if (Math.min(b, d) > 0.1 && a + c < (b + d) / 8 && /[\n\r,;\t]\0/.test(sample)) return 'utf-16le';
  if (Math.min(a, c) > 0.1 && b + d < (a + c) / 8 && /\0[\n\r,;\t]/.test(sample)) return 'utf-16be';
  return undefined;
}

/** What another code page looks like when it is read as Windows-1252, and Western text does not. */
const GARBLED = new RegExp(
  [
    '\\ufffd',
    '(?!(.)\\1)[^\\0-\\x7f\\xa0]{4}',
    '[À-ÿ]{3}(?<![çÇ][ãõÃÕ].|.[çÇ][ãõÃÕ]|ää.|.ää|öö.|.öö|.ð.|þ..|..ð|é.é|.éé)',
    '\\p{L}[‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨©ª«¬¯±³µ¶¸¹»¼½¾¿÷”]\\p{Ll}',
    '\\p{Ll}[À-ÖØ-ÞŠŒŽŸ]',
    '[‚ƒ„†‡ˆ‰˜¤¦¨¬¯¸][^\\0-\\x7f]{2}',
  ].join('|'),
  'u',
);

/** Tells UTF-8 from Windows-1252, and both from other code pages, by the lines that are not ASCII. */
export class EncodingEvidence {
  private rest = '';
  private line = 0;
  private utf8 = 0;
  private legacy = 0;
  private garbled = 0;
  private example: string | undefined;

  constructor(private readonly label: string) {}

  add(bytes: Buffer): void {
    const lines = (this.rest + bytes.toString('latin1')).split(/\r\n|\n|\r(?!$)/);
    this.rest = lines.pop()!;
    for (const line of lines) this.weigh(line);
    // Of an endless line, ASCII at the start says nothing.
    if (this.rest.length > bytes.length) this.rest = this.rest.replace(/^[^\x80-\xff]+(?=[^])/, '');
  }

  end(): void {
    this.weigh(this.rest);
  }

  /** Undefined for ASCII, which may be either. */
  get isUtf8(): boolean | undefined {
    return this.utf8 + this.legacy === 0 ? undefined : this.utf8 * 10 >= this.legacy;
  }

  verdict(): Encoding {
    if (this.isUtf8) return { name: 'utf-8', basis: 'guess' };
    if (this.legacy === 0) return { name: 'utf-8', basis: 'open' };
    if (this.garbled * 5 < this.legacy) return { name: 'windows-1252', basis: 'guess' };
    throw new DataSourceError(
      `${this.label} ${this.example} is not UTF-8, and does not look like Windows-1252 either. ` +
        `Name its encoding with ${ENCODING_OPTION}, such as windows-1250, windows-1251, shift_jis or windows-1252.`,
    );
  }

  private weigh(line: string): void {
    this.line++;
    if (!/[\x80-\xff]/.test(line)) return;
    const bytes = Buffer.from(line, 'latin1');
    if (isUtf8(bytes)) {
      if (looksLikeUtf8(bytes)) this.utf8++;
      return;
    }
    // UTF-8 with a stray byte is a damaged line, not another encoding.
    const lenient = bytes.toString();
    if (lenient.split(/[À-ž’€]/).length >= lenient.split('\ufffd').length) {
      this.utf8++;
      return;
    }
    this.legacy++;
    const text = iconv.decode(bytes, 'windows-1252');
    if (!GARBLED.test(text)) return;
    this.garbled++;
    this.example ??= `line ${this.line} (${quote(text)})`;
  }
}
