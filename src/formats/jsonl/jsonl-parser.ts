import { DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import { BadRecord } from '../text/bad-record.js';
import type { FileParser, TextRecord } from '../text/parser-contract.js';
import type { Lines } from '../text/lines.js';
import { quote } from '../text/message-phrases.js';
import { addPassed, describePassed, nonePassed, type Passed } from '../text/passed-lines.js';
import type { TextFile } from '../text/text-file.js';

/** Stored in cursors. */
type State = { empty: Passed };

/** Reads one JSON Lines file from `lines.next` on. `convert` is given each line that is sound as text. */
export async function openJsonl<Item>(
  file: TextFile,
  lines: Lines,
  saved: Json | undefined,
  convert: (record: TextRecord) => Item | Promise<Item>,
): Promise<FileParser<TextRecord, Item>> {
  if (saved === undefined) await file.scan((top) => checkTop(top, file.label));
  const empty = structuredClone((saved as State | undefined)?.empty) ?? nonePassed();
  return {
    next(until) {
      while (lines.next < Math.min(until, lines.end)) {
        const line = lines.next++;
        const text = lines.text(line);
        if (!isBlank(text)) return { line, text };
        addPassed(empty, line);
      }
      return undefined;
    },
    convert(record) {
      const flaw = lines.flaws.get(record.line);
      if (flaw) throw new BadRecord(flaw);
      return convert(record);
    },
    finish() {
      if (empty.count > 0) file.note(`passed over ${describePassed(empty)} as empty.`);
    },
    state: (fresh): State => ({ empty: fresh ? nonePassed() : structuredClone(empty) }),
  };
}

function isBlank(text: string): boolean {
  return text.trim() === '' || text === '\x1a';
}

/** A line's value by `parse`, or a bad record if it is not JSON. */
export function parseLine(text: string, parse: (json: string) => unknown): unknown {
  try {
    // Trimming also drops the byte-order mark of a file that was appended to another.
    return parse(text.trim());
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const position = /at position (\d+)/.exec(error.message)?.[1];
    throw new BadRecord(`${quote(text)} is not JSON${position ? `, from character ${Number(position) + 1} on` : ''}`);
  }
}

/** Refuses an empty file, and one JSON document, whose lines would be taken for records or for damage. */
async function checkTop(lines: Lines, label: string): Promise<void> {
  const top: string[] = [];
  for (await lines.fill(); top.length < 2 && !lines.exhausted; await lines.skipTo(lines.next + 1)) {
    if (!isBlank(lines.text(lines.next))) top.push(lines.text(lines.next).trim());
  }
  const [first, second] = top;
  if (!first) throw new DataSourceError(`${label} is empty. Check that it was written or fetched in full.`);
  const array =
    first.startsWith('[') && (first.endsWith(']') ? !second && /^\[\s*[{\]]/.test(first) : /^\[\s*(\{|$)/.test(first));
  if (array || first === '{') {
    throw new DataSourceError(
      `${label} is ${array ? 'one JSON array' : 'JSON spread over several lines'}, not JSON Lines. ` +
        (array
          ? 'It can be read with jsonReader.'
          : 'If its records are in an array, name that with `record` of jsonReader.'),
    );
  }
}
