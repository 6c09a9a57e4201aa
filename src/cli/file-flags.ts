import { type Command, Option } from 'commander';
import type { FileOptions } from '../transfer/formats/contract.js';
import { wholeNumberFlag } from './flags.js';
import { type ValueFlags, withValueFlags, withValueOptions } from './value-flags.js';

export type FileFlags = Omit<FileOptions, keyof ValueFlags> & ValueFlags & { null?: string[] };

export const names = (text: string): string[] => text.split(',').map((name) => name.trim());
const characters = (text: string): string =>
  /^(?:tab|\\t)$/i.test(text)
    ? '\t'
    : text.replace(/\\u([\da-f]{4})/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));

export const widthsFlag = (): Option =>
  new Option('--widths <widths>', '5,10,8: the width of each field of a fixed-width file').argParser((text) =>
    names(text).map((width) => (/^\d+$/.test(width) ? Number(width) : width)),
  );
export const unitFlag = (): Option =>
  new Option('--unit <unit>', 'what the widths count').choices(['characters', 'bytes']);

/** The flags that say how a file is read. */
export function withFileFlags(command: Command): Command {
  command
    .optionsGroup('Reading the file (each replaces a guess):')
    .option('--layout <file>', 'a layout that inspect --save wrote: guess nothing, and fail if the file differs')
    .addOption(
      new Option('--format <format>', 'in place of what the content and extension say').choices([
        'csv',
        'jsonl',
        'json',
        'xml',
        'fixed-width',
        'xlsx',
        'parquet',
      ]),
    )
    .option('--sheet <name>', 'in a workbook, the name of a sheet, or its place counted from 1')
    .addOption(widthsFlag())
    .addOption(unitFlag())
    .option('--record <path>', 'in JSON, the array of records, such as data.items; in XML, the element that repeats')
    .option('--encoding <name>', 'such as windows-1250 or shift_jis')
    .option('--delimiter <characters>', 'what separates cells, such as ";", "||" or tab', characters)
    .option('--quote <character>', 'what encloses cells')
    .option('--no-quote', 'quotes are plain text')
    .option('--escape <character>', 'what makes text of a quote or delimiter after it, such as a backslash')
    .option('--no-escape', 'backslashes are plain text')
    .option('--quoted-lines', 'each line is one quoted cell that holds the record')
    .option('--no-quoted-lines', 'such a line is a record of one cell')
    .addOption(wholeNumberFlag('--header <line>', 'the line on which the header stands', 1))
    .option('--no-header', 'the first line is a record')
    .addOption(wholeNumberFlag('--header-rows <rows>', 'how many rows the header has, with units and the like', 1))
    .addOption(wholeNumberFlag('--skip-lines <lines>', 'how many lines stand above a table that has no header', 0))
    .option('--columns <names>', 'a,b,c: names for a file with no header; with --header, new names', names)
    .option('--row-names', 'leave out a first cell that the header does not name')
    .option('--no-row-names', 'a record with such a cell is a bad one')
    .option('--short-rows', 'a record may leave out empty cells at its end')
    .option('--no-short-rows', 'a record that does is a bad one')
    .addOption(wholeNumberFlag('--footer <rows>', 'how many rows at the end are not records', 0))
    .option('--null <text>', 'a cell that means no value; may be repeated', (text, all: string[] = []) => [
      ...all,
      text,
    ])
    .option('--no-trim', 'keep the padding of unquoted cells')
    .option('--keep-empty-rows', 'read a row of empty cells as a record');
  return withValueFlags(command);
}

/** The options that these flags stand for, among the others as they are. */
export function withFileOptions<Flags extends FileFlags>(flags: Flags): Omit<Flags, keyof FileFlags> & FileOptions {
  const { null: nulls, ...options } = withValueOptions(flags);
  return { ...options, nulls } as never;
}
