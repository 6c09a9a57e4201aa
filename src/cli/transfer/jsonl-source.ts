import { basename } from 'node:path';
import { placeOf } from '../../io/files/input/file-session.js';
import { quote, sentence } from '../../io/files/input/messages.js';
import { jsonlReader } from '../../io/jsonl/jsonl-reader.js';
import { AmbiguousValue, checkFormatOptions, InvalidValue, parserFor, surveyColumn } from '../../io/values/index.js';
import { ConfigurationError, DataSourceError, RecordError } from '../../jobs/errors.js';
import { type Reader, type RecordOrigin, Unreadable } from '../../jobs/reader.js';
import { JSON_NULL, partsOf, unquoted } from './json-text.js';
import { type FileOptions, itemsOf, type Source, type SourceRecord } from './source.js';
import { flagOf } from './wording.js';

const OPTIONS = ['format', 'encoding', 'decimal', 'dateFormat', 'timeZone'];
/** Objects that use their keys as data would otherwise take memory without end. */
const MAX_KEYS = 5000;

/** Reads each value from its line's own text, so that numbers and nested JSON reach Postgres as they were written. */
export async function jsonlSource(path: string, options: FileOptions): Promise<Source> {
  const stray = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (stray) throw new ConfigurationError(`${flagOf(stray)} is for CSV, and ${path} is read as JSON Lines.`);
  checkFormatOptions(options);
  const { encoding, decimal, dateFormat } = options;
  const label = basename(path);
  const headers: string[] = [];
  const indexes = new Map<string, number>();
  const numbers = parserFor({ kind: 'number', decimal: '.' });
  const numerals = parserFor(decimal ? { kind: 'number', decimal } : { kind: 'number', plainPoint: true });
  const dates = parserFor(surveyColumn('date', { dateFormat }, {}).format());

  function recordOf({ text, line }: RecordOrigin): SourceRecord {
    if (!text.trimStart().startsWith('{')) throw new RecordError('is not an object with a key for each column');
    const values: (string | undefined)[] = [];
    const parts = partsOf(text);
    for (let at = 0; at < parts.length; at += 2) {
      const key = unquoted(parts[at]!.trim());
      if (!indexes.has(key)) {
        if (headers.length === MAX_KEYS)
          throw new DataSourceError(`${label} has more than ${MAX_KEYS} different keys.`);
        indexes.set(key, headers.push(key) - 1);
      }
      const index = indexes.get(key)!;
      if (values[index] !== undefined) throw new RecordError('is given twice', { column: key });
      values[index] = parts[at + 1] === JSON_NULL ? JSON_NULL : parts[at + 1]!.trim();
    }
    const optionalString = (index: number): string | null => {
      const json = values[index];
      if (json === undefined || json === 'null' || json === JSON_NULL) return null;
      const value = unquoted(json);
      if (!json.includes('\\u') || !/\p{Surrogate}/u.test(value)) return value;
      throw new RecordError('has half a surrogate pair, which is no character', { column: headers[index] });
    };
    const read = <T>(index: number, parse: (text: string) => T): T | null => {
      const value = optionalString(index)?.trim();
      try {
        return value ? parse(value) : null;
      } catch (error) {
        const problem = `${quote(value!)} ${(error as Error).message}`;
        if (error instanceof InvalidValue) throw new RecordError(problem, { column: headers[index] });
        if (!(error instanceof AmbiguousValue)) throw error;
        throw new DataSourceError(`${placeOf(label, line!, headers[index])}: ${sentence(problem)}`);
      }
    };
    const numbersAt = (index: number): typeof numbers => (values[index]?.[0] === '"' ? numerals : numbers);
    return {
      json: (index) => values[index],
      optionalString,
      optionalBigint: (index) => read(index, numbersAt(index).bigint),
      optionalDecimal: (index) => read(index, numbersAt(index).decimal),
      optionalBoolean: (index) => read(index, dates.boolean),
      optionalDay: (index) => read(index, dates.day),
      optionalTimestamp: (index) => read(index, dates.timestamp),
    };
  }

  function reader<Item>(map: (record: SourceRecord) => Item): Reader<Item> {
    const lines = jsonlReader(path, { encoding });
    const convert = (origin: RecordOrigin): Item | Unreadable => {
      try {
        return map(recordOf(origin));
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        const { line, text } = origin;
        const { column } = error;
        const message = `${placeOf(label, line!, column)}: ${sentence(error.message)}`;
        return new Unreadable(new RecordError(message, { line, text, column }));
      }
    };
    return {
      kind: lines.kind,
      async open(context) {
        const note = (text: string): void => void (text.endsWith('are read as strings.') || context.note(text));
        const session = await lines.open({ ...context, note });
        return {
          ...session,
          async read(max) {
            const batch = await session.read(max);
            const items = batch?.items.map((item, index) =>
              item instanceof Unreadable ? item : convert(batch.records.describe(index)),
            );
            return batch && { ...batch, items: items! };
          },
        };
      },
    };
  }

  const head = itemsOf(reader(() => undefined));
  await head.next();
  await head.return(undefined);
  return { label, headers, isLiteral: true, quotesAll: false, notes: [], reader };
}
