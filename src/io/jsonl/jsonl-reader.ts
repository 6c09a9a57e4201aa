import type { StandardSchemaV1 } from '@standard-schema/spec';
import { DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { Reader } from '../../jobs/reader.js';
import { fileReader } from '../files/input/file-reader.js';
import { BadRecord } from '../files/input/file-session.js';
import type { FileParser, TextRecord } from '../files/input/format.js';
import type { Lines } from '../files/input/lines.js';
import { quote } from '../files/input/messages.js';
import { checkOptions, checkPaths, SHARED_RULES } from '../files/input/options.js';
import { addPassed, describePassed, nonePassed, type Passed } from '../files/input/passed-lines.js';
import type { TextFile } from '../files/input/text-file.js';
import { validate } from '../files/input/validate.js';
import { parseExactly } from './exact-json.js';

/** How to read a JSON Lines file, and what to make of each line: its value, unless said here. */
export interface JsonlReaderOptions<Item = unknown> {
  /** Makes the item. What it throws makes the record a bad one. */
  map?: (value: unknown, place: { line: number }) => Item | Promise<Item>;
  /** Validates each value. */
  schema?: StandardSchemaV1<unknown, Item>;
  /** Any that iconv-lite knows. UTF-8, UTF-16 and Windows-1252 are recognised without it. A byte-order mark wins. */
  encoding?: string;
}

/**
 * Reads a file with one JSON value on each line, or several by a glob pattern or a list, gzipped or not. It resumes as
 * `csvReader` does. A number that a float would change arrives as a string with all its digits.
 */
export function jsonlReader<Item = unknown>(
  path: string | readonly string[],
  options: JsonlReaderOptions<Item> = {},
): Reader<Item> {
  const paths = checkPaths('jsonlReader', path);
  checkOptions('jsonlReader', options, SHARED_RULES);
  return fileReader(paths, {
    kind: 'jsonlReader',
    encoding: options.encoding,
    open: (file, lines, saved) => openJsonl(file, lines, saved, options),
  });
}

/** Stored in cursors. */
type State = { empty: Passed };

async function openJsonl<Item>(
  file: TextFile,
  lines: Lines,
  saved: Json | undefined,
  { map, schema }: JsonlReaderOptions<Item>,
): Promise<FileParser<TextRecord, Item>> {
  if (saved === undefined) await file.scan((top) => checkTop(top, file.label));
  const empty = structuredClone((saved as State | undefined)?.empty) ?? nonePassed();
  let noted = false;
  const onLongNumber = (): void => {
    if (!noted) file.note('numbers with more digits than a float holds are read as strings.');
    noted = true;
  };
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
    convert({ line, text }) {
      const flaw = lines.flaws.get(line);
      if (flaw) throw new BadRecord(flaw);
      const value = parseLine(text, onLongNumber);
      if (map) return map(value, { line });
      return schema ? validate(schema, value, (path) => locate(value, path)) : (value as Item);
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

function parseLine(text: string, onLongNumber: () => void): unknown {
  try {
    // Trimming also drops the byte-order mark of a file that was appended to another.
    return parseExactly(text.trim(), onLongNumber);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    const position = /at position (\d+)/.exec(error.message)?.[1];
    throw new BadRecord(`${quote(text)} is not JSON${position ? `, from character ${Number(position) + 1} on` : ''}`);
  }
}

function locate(root: unknown, path: string[]): { column: string; value: unknown } {
  const value = path.reduce((parent, key) => (parent as Record<string, unknown> | undefined)?.[key], root);
  return { column: path.join('.'), value };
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
        `Write each record on a line of its own first, for example with: jq -c '${array ? '.[]' : '.'}'`,
    );
  }
}
