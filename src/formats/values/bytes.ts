import { InvalidValue } from './format.js';
import { answered, type Clues, type Meanings, type Question, setting, UnknownMeaning } from './meanings.js';

/** As SQL Server and MySQL, Postgres, and standard SQL write bytes. */
const MARKED_HEX = /^(?:0x|\\x)([\da-f]*)$|^x'([\da-f]*)'$/i;
const isHex = (text: string): boolean => text.length % 2 === 0 && !/[^\da-f]/i.test(text);
const isBase64 = (text: string): boolean =>
  /^[\w+/-]+={0,2}$/.test(text) && (text.endsWith('=') ? text.length % 4 === 0 : text.length % 4 !== 1);

/** Whether cells with no mark are text. Hex digits and base64 are text too, so nothing can show that they are not. */
export function bytesQuestion({ options }: Clues): Question {
  if (options.bytes) return answered({ bytes: options.bytes });
  let [encoded, plain] = [0, 0];
  return {
    add(text) {
      if (MARKED_HEX.test(text)) return;
      const isJumble = text.length >= 8 && text.length % 4 === 0 && /[a-z][A-Z]|\d[a-zA-Z].*\d|\+/.test(text);
      if (isHex(text) ? text.length >= 6 : isBase64(text) && (isJumble || text.endsWith('='))) encoded++;
      else if (!isHex(text)) plain++;
    },
    answer(complete) {
      if (encoded + plain === 0 && !complete) return {};
      return { bytes: encoded > 0 && encoded >= plain ? 'ask' : 'unmarked-text' };
    },
  };
}

export function parseBytes(text: string, { bytes }: Meanings): Buffer {
  const marked = bytes === 'text' || bytes === 'base64' ? null : MARKED_HEX.exec(text);
  if (marked || bytes === 'hex') {
    const digits = marked ? (marked[1] ?? marked[2]!) : text;
    if (!isHex(digits)) throw new InvalidValue('is not bytes of two hexadecimal digits each');
    return Buffer.from(digits, 'hex');
  }
  if (bytes === 'text' || bytes === 'unmarked-text') return Buffer.from(text);
  if (bytes === 'base64') {
    const joined = text.replace(/\r?\n/g, '');
    if (!isBase64(joined)) throw new InvalidValue('is not base64');
    return Buffer.from(joined, 'base64');
  }
  throw new UnknownMeaning(
    `may spell bytes, or be them. Set ${setting('bytes', isHex(text) ? 'hex' : 'base64')} to decode its column, ` +
      `or ${setting('bytes', 'text')} for the characters as they stand`,
    !!bytes,
  );
}
