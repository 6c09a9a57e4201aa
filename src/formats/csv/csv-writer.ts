import { knownOptions } from '../../jobs/checks.js';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Writer } from '../../jobs/writer.js';
import { fileWriter } from '../text/file-writer.js';
import { frameOf, type FrameOptions } from '../text/framing.js';
import { CsvEncoder, type CsvSettings } from './csv-encoder.js';

/** The options of `csvWriter`. */
export interface CsvWriterOptions extends FrameOptions {
  /** The character between cells. A comma by default, or a tab if the path ends in `.tsv`. */
  delimiter?: string;
  /** Whether the first line names the columns, as it does by default; or a title for each of `columns`. */
  header?: boolean | readonly string[];
  /** The fields to write, in order. By default those of the first item, and an item that has others is refused. */
  columns?: readonly string[];
  /** Begins the file with a byte-order mark, without which Excel misreads UTF-8. */
  bom?: boolean;
  /** Puts an apostrophe before text that a spreadsheet would run as a formula. On by default. */
  escapeFormulas?: boolean;
  /** `\n` by default. */
  lineEnd?: '\n' | '\r\n';
}

/**
 * Writes objects as UTF-8 CSV, compressed if the path ends in `.gz`. Exactly once: the file takes its name only when it
 * is complete, and is then byte for byte that of a run with no fault. Null is an empty cell, and empty text is `""`.
 * An item with no exact form is a bad record. All workers must see a local path alike.
 */
export function csvWriter<Item extends object = object>(path: string, options: CsvWriterOptions = {}): Writer<Item> {
  knownOptions(
    options,
    ['delimiter', 'header', 'columns', 'bom', 'escapeFormulas', 'lineEnd', 'title', 'trailer'],
    'csvWriter()',
  );
  const { header = true, columns, bom = false, escapeFormulas = true, lineEnd = '\n' } = options;
  const delimiter = options.delimiter ?? (/\.tsv(?:\.gz)?$/i.test(path) ? '\t' : ',');
  const settings = { delimiter, header, columns, bom, escapeFormulas, lineEnd };
  check(settings);
  return fileWriter(path, {
    kind: 'csvWriter',
    settings: JSON.stringify(settings),
    frame: frameOf('csvWriter', {
      ...options,
      lineEnd,
      lineOf: (values) => new CsvEncoder(settings, undefined).lineOf(values),
    }),
    encoder: (known, isPart) => new CsvEncoder(isPart ? { ...settings, header: false } : settings, known),
  });
}

function check({ delimiter, header, columns, bom, escapeFormulas, lineEnd }: CsvSettings): void {
  const demand = (holds: boolean, rule: string): void => {
    if (!holds) throw new ConfigurationError(`csvWriter(): ${rule}.`);
  };
  demand(
    typeof delimiter === 'string' && delimiter.length === 1 && !/[-+."\r\n\0\ufeff\p{L}\p{N}\p{Cs}]/u.test(delimiter),
    'delimiter must be one character that is no quote, line end, letter or part of a number',
  );
  demand(columns === undefined || isNames(columns), 'columns must list one field name or more');
  demand(
    typeof header === 'boolean' || (isNames(header) && header.length === columns?.length),
    'header must be true, false, or a list with a title for each of columns',
  );
  demand(typeof bom === 'boolean' && typeof escapeFormulas === 'boolean', 'bom and escapeFormulas are true or false');
  demand(lineEnd === '\n' || lineEnd === '\r\n', String.raw`lineEnd must be '\n' or '\r\n'`);
}

function isNames(list: unknown): boolean {
  return Array.isArray(list) && list.length > 0 && list.every((name) => typeof name === 'string');
}
