// saxes fetches nothing, and expands no entity that a document declares.
import { SaxesParser } from 'saxes';
import { DataSourceError } from '../../jobs/errors.js';
import { decoderFor, encodingShownBy, INVALID } from '../documents/decoder.js';
import type { DocumentOptions } from '../documents/reader.js';
import { MAX_DEPTH, type Splitter, tooDeep, tooLarge } from '../documents/view.js';
import { canonicalEncoding, isReadableEncoding } from '../text/codecs.js';
import { ENCODING_OPTION } from '../text/encoding.js';
import { MAX_RECORD_BYTES } from '../text/lines.js';
import { quote } from '../text/message-phrases.js';
import { Element, localName } from './element.js';
import { RecordChoice } from './record-choice.js';

export class XmlSplitter implements Splitter {
  private readonly parser = new SaxesParser();
  private readonly choice: RecordChoice;
  /** The names of the open elements above the records, and the open elements of a record. */
  private readonly above: string[] = [];
  private readonly within: Element[] = [];
  private decode: ReturnType<typeof decoderFor> | undefined;
  private encoding = 'utf-8';
  private hasBegun = false;
  private lines = '';
  /** Where the open record, or else whatever saxes may be gathering, began. */
  private began = { line: 1, position: 0 };
  private tagLine = 1;
  private fed = 0;

  constructor(
    private readonly label: string,
    private readonly options: DocumentOptions,
  ) {
    this.choice = new RecordChoice(label, options.record, (line) => (this.lines += line));
    const { parser } = this;
    parser.on('opentagstart', () => void (this.tagLine = parser.line - (parser.column === 0 ? 1 : 0)));
    parser.on('opentag', ({ name, attributes }) => this.open(localName(name), attributes));
    parser.on('closetag', () => this.close());
    for (const event of ['text', 'cdata'] as const)
      parser.on(event, (text) => void (this.within.length > 0 && (this.within.at(-1)!.text += text)));
    parser.on('error', ({ message }) => this.refuse(message.replace(/^\d+:\d+: |\.$/g, '')));
  }

  add(bytes: Buffer | undefined): void {
    this.decode ??= decoderFor((this.encoding = this.encodingOf(bytes ?? Buffer.alloc(0))));
    let text = this.decode(bytes);
    if (!this.hasBegun) {
      // A declaration must come first, and many programs put an empty line before it.
      const [padding] = /^[\ufeff\s]*/.exec(text)!;
      this.parser.line += padding.split('\n').length - 1;
      text = text.slice(padding.length);
      this.hasBegun = text !== '';
    }
    const [valid, ...rest] = text.split(INVALID, 2);
    this.parser.write(valid!);
    if (rest.length > 0)
      this.refuse(
        `it has a NUL, or bytes that are not ${this.encoding}. If that is not its encoding, set ${ENCODING_OPTION}`,
      );
    if ((this.fed += text.length) - this.began.position > MAX_RECORD_BYTES) throw tooLarge(this.label, this.began.line);
    if (bytes) return;
    if (!this.hasBegun)
      throw new DataSourceError(`${this.label} is empty. Check that it was written or fetched in full.`);
    this.parser.close();
    this.choice.end();
  }

  take(): Buffer {
    const bytes = Buffer.from(this.lines);
    this.lines = '';
    return bytes;
  }

  private encodingOf(head: Buffer): string {
    const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)/.exec(head.toString('latin1', 0, 200))?.[1];
    // What could be read so far is not UTF-16, whatever it says.
    const name =
      encodingShownBy(head) ?? this.options.encoding ?? (declared && !/^utf-?16/i.test(declared) ? declared : 'utf-8');
    if (isReadableEncoding(canonicalEncoding(name))) return name;
    throw new DataSourceError(
      `${this.label} declares the encoding ${quote(name)}, which is not known. Set ${ENCODING_OPTION}.`,
    );
  }

  private open(name: string, attributes: Record<string, string>): void {
    const { above, within } = this;
    if (above.length + within.length >= MAX_DEPTH) throw tooDeep(this.label, this.tagLine);
    if (within.length === 0) this.began = { line: this.tagLine, position: this.parser.position };
    if (within.length > 0 || this.choice.isRecord(above, name)) within.push(new Element(name, attributes));
    else above.push(name);
  }

  private close(): void {
    const element = this.within.pop();
    if (this.within.length > 0) return this.within.at(-1)!.add(element!);
    if (element) this.choice.add(element, this.began.line);
    else this.above.pop();
    this.began = { line: this.parser.line, position: this.parser.position };
  }

  private refuse(problem: string): never {
    const { line, column } = this.parser;
    const why = /undefined entity/.test(problem)
      ? "it names an entity other than XML's own five, and none is expanded"
      : quote(problem, 200).slice(1, -1);
    throw new DataSourceError(
      `${this.label} line ${line}, column ${column} is not sound XML: ${why}. Correct it, and run again to resume.`,
    );
  }
}
