import { listFiles } from '../files/input/file-set.js';
import { checkPaths } from '../files/input/options.js';
import { TextFile } from '../files/input/text-file.js';
import { readHead } from './formats.js';
import { detectLayout } from './layout.js';
import { checkCsvOptions, type CsvOptions } from './options.js';

/** What `csvReader` will find in a file. */
export interface CsvInspection {
  /** As they are written; empty for a column that has no name. */
  columns: string[];
  encoding: string;
  delimiter: string;
  /** The header as it was read, if there is one. */
  header: string | undefined;
  /** The cells of the first well-formed records, up to a thousand. */
  sample: string[][];
  /** The guesses, as the reader will report them. */
  notes: string[];
}

/** Looks at the head of a file, or of the first one of a set. Throws what `csvReader` would on opening it. */
export async function inspectCsv(path: string | readonly string[], options: CsvOptions = {}): Promise<CsvInspection> {
  checkCsvOptions(options);
  const [name] = await listFiles(checkPaths('csvReader', path));
  const notes: string[] = [];
  const file = await TextFile.open(name!, (text) => notes.push(text), options.encoding);
  const layout = await detectLayout(file, options);
  const sample = (await readHead(file, layout, options)).map(({ cells }) => cells);
  const { columns, delimiter, header } = layout;
  return { columns, encoding: file.encoding.name, delimiter, header, sample, notes };
}
