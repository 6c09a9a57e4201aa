import { Unreadable, type Batch } from '../../jobs/reader.js';
import type { Source } from '../../places/contract.js';
import { recordError } from './bad-record.js';
import type { OpenFile } from './file-series.js';
import type { FileFormat, FileParser, TextRecord } from './parser-contract.js';
import type { Lines } from './lines.js';
import type { Margins } from './margins.js';
import { describeLine } from './message-phrases.js';
import { BATCH_BYTES, RecordTexts } from './record-texts.js';
import { edgeMoved, linesAt, type Part, type Position } from './resume-position.js';
import { TextFile, type FileName } from './text-file.js';

/** Reads the records of one file, or of one part of it. */
export class FileSession<Raw extends TextRecord, Item> implements OpenFile<Item, Position> {
  private readonly until: number;
  private readonly began: number;
  private records = 0;

  private constructor(
    private readonly file: TextFile,
    private readonly lines: Lines,
    private readonly parser: FileParser<Raw, Item>,
    private readonly part: Part | undefined,
  ) {
    this.until = part?.until?.line ?? Infinity;
    this.began = lines.offset(lines.next);
  }

  static async open<Raw extends TextRecord, Item>(
    name: FileName,
    format: FileFormat<Raw, Item>,
    tell: (text: string) => void,
    margins: Margins,
    part: Part | undefined,
    position = part?.start,
  ): Promise<FileSession<Raw, Item>> {
    const file = await TextFile.open(name, tell, format.encoding, position?.encoding, format.view);
    const lines = await linesAt(file, position, part);
    try {
      return new FileSession(file, lines, await format.open(file, lines, position?.state, margins), part);
    } catch (error) {
      await lines.close();
      throw error;
    }
  }

  get source(): Source {
    return this.file.source;
  }

  get ended(): boolean {
    return this.lines.exhausted || this.lines.next >= this.until;
  }

  async read(max: number): Promise<Batch<Item>> {
    const { lines, parser } = this;
    const items: (Item | Unreadable)[] = [];
    const texts: string[] = [];
    const numbers: number[] = [];
    let bytes = 0;
    let firstOrdinal: number | undefined;
    while (items.length < max && bytes < BATCH_BYTES) {
      const record = parser.next(this.until);
      if (!record) {
        if (this.ended) break;
        await (parser.fill?.() ?? lines.fill());
        continue;
      }
      if (lines.next > this.until) throw edgeMoved(this.file, this.until);
      try {
        const item = parser.convert(record);
        items.push(item instanceof Promise ? await item : item);
      } catch (error) {
        items.push(new Unreadable(recordError(error, record, (column) => this.placeOf(record, column))));
      }
      texts.push(record.text);
      numbers.push(record.line);
      firstOrdinal ??= record.ordinal;
      bytes += record.text.length;
    }
    this.records += items.length;
    if (this.ended) parser.finish();
    return {
      items,
      bytes,
      records: new RecordTexts(this.file.label, parser.header, texts, numbers, firstOrdinal, parser.place),
    };
  }

  position(): Position {
    const { source, encoding } = this.file;
    return { ...this.lines.mark(), stamp: source.stamp, encoding, state: this.parser.state() };
  }

  remaining(laterBytes: number): number | undefined {
    const { lines, records } = this;
    if (this.ended && laterBytes === 0) return 0;
    if (records === 0) return undefined;
    const offset = lines.offset(lines.next);
    if (this.part) return Math.min(this.until, this.part.lineCount + 1) - lines.next;
    const left = Math.max(0, lines.content.size - offset) + laterBytes;
    return Math.round((left * records) / (offset - this.began));
  }

  close(): Promise<void> {
    return this.lines.close(true);
  }

  private placeOf({ line, ordinal }: Raw, column: string | number | undefined): string {
    return this.parser.place?.(line, column) ?? describeLine(this.file.label, line, column, ordinal);
  }
}
