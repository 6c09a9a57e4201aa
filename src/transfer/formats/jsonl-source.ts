import { basename } from 'node:path';
import type { DocumentOptions } from '../../formats/documents/reader.js';
import { documentParser, MAX_DEPTH, withoutLine } from '../../formats/documents/view.js';
import type { View } from '../../formats/text/text-file.js';
import { fileReader } from '../../formats/text/file-reader.js';
import { BadRecord } from '../../formats/text/bad-record.js';
import type { TextRecord } from '../../formats/text/parser-contract.js';
import { quote } from '../../formats/text/message-phrases.js';
import { checkOptions, SHARED_RULES } from '../../formats/text/options.js';
import { openJsonl, parseLine } from '../../formats/jsonl/jsonl-parser.js';
import { ColumnFormats, type SavedFormats } from '../../formats/values/column-formats.js';
import { explainCell } from '../../formats/values/explain.js';
import { FORMAT_RULES, parserFor, type ValueKind, type ValueParser } from '../../formats/values/index.js';
import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import { isDeeperThan, JSON_NULL, partsOf, unquoted } from './json-text.js';
import { type JsonObject, jsonlSample } from './jsonl-sample.js';
import { type FileOptions, MEANT_FOR, type Source, type SourceRecord } from './contract.js';
import { itemsOf } from './items-of.js';
import { optionsFor, ownOptions, withoutZones } from './value-options.js';

const OPTIONS = ['format', 'encoding', 'formats', ...Object.keys(FORMAT_RULES)];
/** Objects that use their keys as data would otherwise take memory without end. */
const MAX_KEYS = 5000;

/** A format whose records are read as lines of JSON. */
export interface Document {
  title: string;
  kind: string;
  viewFor: (options: DocumentOptions) => View;
  isUntyped?: boolean;
}

/** Reads each value from its line's own text, so that numbers and nested JSON reach the database as they were written. */
export async function jsonlSource(path: string, options: FileOptions, document?: Document): Promise<Source> {
  const stray = Object.keys(options).find((name) => !OPTIONS.includes(name) && !(document && name === 'record'));
  if (stray)
    throw new ConfigurationError(
      `\`${stray}\` is for ${MEANT_FOR[stray] ?? 'CSV'}, and ${path} is read as ${document?.title ?? 'JSON Lines'}.`,
    );
  const { encoding } = options;
  checkOptions('jsonlReader', { encoding }, SHARED_RULES);
  const label = basename(path);
  const headers: string[] = [];
  const indexes = new Map<string, number>();
  const numberParsers: ValueParser[] = [];

  /** A JSON number is spelled one way, whatever the strings beside it show, and has been through no spreadsheet. */
  function numbersAt(index: number): ValueParser {
    return (numberParsers[index] ??= parserFor(
      { kind: 'number', decimal: '.' },
      { exponents: optionsFor(options, headers[index]!).exponents ?? 'measured' },
    ));
  }

  function valuesOf(text: string): (string | undefined)[] {
    parseLine(text, JSON.parse);
    if (isDeeperThan(text, MAX_DEPTH))
      throw new BadRecord(`is nested more than ${MAX_DEPTH} levels deep, which is the limit`);
    if (!text.trimStart().startsWith('{')) throw new BadRecord('is not an object with a key for each column');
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
      if (values[index] !== undefined) throw new BadRecord('is given twice', key);
      values[index] = parts[at + 1] === JSON_NULL ? JSON_NULL : parts[at + 1]!.trim();
    }
    return values;
  }

  function recordOf({ text, line }: TextRecord, formats: ColumnFormats<JsonObject>): SourceRecord {
    const values = valuesOf(text);
    const optionalString = (index: number): string | null => {
      const json = values[index];
      if (json === undefined || json === 'null' || json === JSON_NULL) return null;
      const value = unquoted(json);
      if (!json.includes('\\u') || !/\p{Surrogate}/u.test(value)) return value;
      throw new BadRecord('has half a surrogate pair, which is no character', headers[index]);
    };
    const read = <T>(kind: ValueKind, index: number, parse: (by: ValueParser, text: string) => T): T | null => {
      const value = optionalString(index)?.trim();
      if (!value) return null;
      try {
        const isNumber = kind === 'number' && values[index]![0] !== '"';
        return isNumber ? parse(numbersAt(index), value) : formats.read(kind, index, parse, value);
      } catch (error) {
        throw explainCell(error, value, label, line, headers[index]!);
      }
    };
    return {
      isUntyped: document?.isUntyped,
      json: (index) => values[index],
      optionalString,
      optionalBigint: (index) => read('number', index, (by, value) => by.bigint(value)),
      optionalDecimal: (index) => read('number', index, (by, value) => by.decimal(value)),
      optionalBoolean: (index) => read('boolean', index, (by, value) => by.boolean(value)),
      optionalDay: (index) => read('date', index, (by, value) => by.day(value)),
      optionalTimestamp: (index) => read('date', index, (by, value) => by.timestamp(value)),
      optionalBytes: (index) => read('bytes', index, (by, value) => by.bytes(value)),
    };
  }

  function reader<Item>(map: (record: SourceRecord) => Item): Reader<Item> {
    return fileReader<TextRecord, Item>([path], {
      kind: document?.kind ?? 'jsonlReader',
      encoding: document ? 'utf-8' : encoding,
      view: document?.viewFor(options),
      async open(file, lines, saved) {
        // First, since it refuses at a glance a file that the search for a head would read to its end.
        const convert = (record: TextRecord): Item | Promise<Item> => formats.convert(record, make);
        const parser = document ? documentParser(lines, convert) : await openJsonl(file, lines, saved, convert);
        const known = structuredClone((saved as { formats?: SavedFormats } | undefined)?.formats);
        const formats = await ColumnFormats.open(
          jsonlSample(file, headers, withoutZones(options), document && withoutLine),
          known,
        );
        const make = (record: TextRecord): Item => map(recordOf(record, formats));
        return {
          ...parser,
          state: (fresh) => ({ ...(parser.state(fresh) as object), formats: structuredClone(formats.saved) }),
        };
      },
    });
  }

  const head = itemsOf(reader(() => undefined));
  await head.next();
  await head.return(undefined);
  // Not refused, since a key may first come further down.
  const notes = Object.keys(options.formats ?? {})
    .filter((name) => !headers.some((header) => ownOptions({ formats: { [name]: {} } }, header)))
    .map((name) => `a format is given for ${quote(name)}, which is no key of the first records.`);
  return { label, headers, isLiteral: !document?.isUntyped, quotesAll: false, notes, reader };
}
