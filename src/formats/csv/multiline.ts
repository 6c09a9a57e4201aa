import { Parser } from 'csv-parse';
import { type Dialect, type Split, splitCells, trimmed } from './cells.js';

/** Ends a record. No good record holds one, and csv-parse holds a record back until a few more bytes have come. */
const END = '\0';
const FLUSH = END.repeat(16);

/**
 * Splits whole records that span lines, with csv-parse. One parser serves record after record, since making one costs
 * as much as splitting ten. What it refuses (padding around quotes, an inch mark) goes to the lenient `splitCells`.
 */
export class MultilineSplitter {
  private parser: Parser | undefined;

  constructor(private readonly dialect: Dialect) {}

  split(text: string): Split {
    const { delimiter, quote, trim, escape, quotedLines } = this.dialect;
    const cells = quote && !escape && !quotedLines && !text.includes(END) ? this.parse(text, quote) : undefined;
    if (!quote || !cells) return splitCells(text, this.dialect);

    // Asking csv-parse which cells were quoted would double its cost. Their lengths tell where each began.
    const quoted: boolean[] = [];
    let start = 0;
    for (const [index, cell] of cells.entries()) {
      if (text[start] === quote) quoted[index] = true;
      else if (trim) cells[index] = trimmed(cell);
      start += cell.length + delimiter.length + (quoted[index] ? cell.split(quote).length + 1 : 0);
    }
    return { cells, quoted };
  }

  private parse(text: string, quote: string): string[] | undefined {
    const options = {
      delimiter: this.dialect.delimiter,
      quote,
      escape: quote,
      record_delimiter: END,
      skip_empty_lines: true,
    };
    // A record of another width than the first is refused too, and so begins a new parser.
    const parser = (this.parser ??= new Parser(options).on('error', () => undefined));
    parser.write(text + FLUSH);
    const cells = parser.errored ? null : (parser.read() as string[] | null);
    if (!cells) this.parser = undefined;
    return cells ?? undefined;
  }
}
