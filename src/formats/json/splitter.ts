// Finds the elements of an array without parsing them, so that one which is not JSON is a bad record, alone.
import { decoderFor, encodingShownBy } from '../documents/decoder.js';
import type { DocumentOptions } from '../documents/reader.js';
import { documentView, MAX_DEPTH, type Splitter, tooDeep, tooLarge } from '../documents/view.js';
import { MAX_RECORD_BYTES } from '../text/lines.js';
import type { View } from '../text/text-file.js';
import { Envelope } from './envelope.js';

const [LF, CR, SPACE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x0d, 0x20, 0x22, 0x2c, 0x5c];
/** With this bit set, a square bracket has the code of a curly one. */
const [CURLY, OPEN, CLOSE] = [0x20, 0x7b, 0x7d];

export const jsonView = (options: DocumentOptions): View =>
  documentView(JSON.stringify([options.record, options.encoding]), (label) => new JsonSplitter(label, options));

export class JsonSplitter implements Splitter {
  private readonly envelope: Envelope;
  private decode: ReturnType<typeof decoderFor> | undefined;
  private lines = '';
  private line = 1;
  private isInRecords = false;
  /** What earlier blocks held of the element that is open, and the line on which it began: 0 if none is. */
  private held = '';
  private began = 0;
  private depth = 0;
  private isInText = false;
  private isEscaped = false;
  private hasBreak = false;

  constructor(
    private readonly label: string,
    private readonly options: DocumentOptions,
  ) {
    this.envelope = new Envelope(label, options.record);
  }

  add(bytes: Buffer | undefined): void {
    this.decode ??= decoderFor((bytes && encodingShownBy(bytes)) ?? this.options.encoding ?? 'utf-8');
    const text = this.decode(bytes);
    for (let at = 0; at < text.length;) {
      if (this.isInRecords) at = this.split(text, at);
      else {
        if (text.charCodeAt(at) === LF) this.line++;
        this.isInRecords = this.envelope.add(text[at++]!, this.line);
      }
    }
    if (this.held.length > MAX_RECORD_BYTES) throw tooLarge(this.label, this.began);
    if (!bytes) this.envelope.end(this.began || this.line, this.isInRecords);
  }

  take(): Buffer {
    const bytes = Buffer.from(this.lines);
    this.lines = '';
    return bytes;
  }

  /** Goes to the end of the text or of the array, and says where that is. The hot loop, hence the locals. */
  private split(text: string, from: number): number {
    let { depth, isInText, isEscaped } = this;
    let [start, quote, backslash, lf, cr] = [from, -1, -1, -1, -1];
    const next = (character: string, at: number): number => {
      const found = text.indexOf(character, at);
      return found < 0 ? text.length : found;
    };
    for (let at = from; at < text.length; at++) {
      if (isInText && !isEscaped) {
        // Straight to what may end the string, or matters within it.
        if (backslash < at) backslash = next('\\', at);
        if (lf < at) lf = next('\n', at);
        if (cr < at) cr = next('\r', at);
        if (quote < at) quote = next('"', at);
        at = Math.min(quote, backslash, lf, cr, text.length - 1);
      }
      const code = text.charCodeAt(at);
      if (code === LF || code === CR) {
        if (code === LF) this.line++;
        if (this.began) this.hasBreak = true;
      }
      if (isInText) {
        isInText = isEscaped || code !== QUOTE;
        isEscaped = !isEscaped && code === BACKSLASH;
      } else if (depth === 0 && (code === COMMA || code === 0x5d)) {
        if (this.began) this.finish(text.slice(start, at));
        if (code === COMMA) continue;
        [this.isInRecords, this.depth, this.isInText, this.isEscaped] = [false, 0, false, false];
        return at + 1;
      } else if (code > SPACE || code === 0) {
        if (!this.began) [this.began, start] = [this.line, at];
        if (code === QUOTE) isInText = true;
        else if ((code | CURLY) === OPEN && ++depth > MAX_DEPTH) throw tooDeep(this.label, this.line);
        else if ((code | CURLY) === CLOSE && depth > 0) depth--;
      }
    }
    if (this.began) this.held += text.slice(start);
    Object.assign(this, { depth, isInText, isEscaped });
    return text.length;
  }

  private finish(rest: string): void {
    const element = (this.held + rest).trimEnd();
    this.lines += `${this.began} ${this.hasBreak ? onOneLine(element) : element}\n`;
    [this.held, this.began, this.hasBreak] = ['', 0, false];
  }
}

/** A tab is padding wherever a line break is, and as wrong within a string. */
function onOneLine(element: string): string {
  return element.replace(/[\r\n][\r\n\t ]*/g, '\t');
}
