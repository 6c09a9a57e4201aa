import { type Command, Option } from 'commander';
import type { ImportOptions } from '../../transfer/index.js';
import { type CommonFlags, configFlag, ephemeralFlag, jsonFlag, wholeNumberFlag, withStartFlags } from '../flags.js';
import { followTransfer } from '../follow-transfer.js';
import { withFlags } from '../option-flags.js';
import { type ValueFlags, withValueFlags, withValueOptions } from '../value-flags.js';

type ImportFlags = CommonFlags & Omit<ImportOptions, 'config' | keyof ValueFlags> & ValueFlags & { null?: string[] };

const names = (text: string): string[] => text.split(',').map((name) => name.trim());
const share = (text: string): number => (/^[\d.]+$/.test(text) ? Number(text) : NaN);
const character = (text: string): string => (/^(?:tab|\\t)$/i.test(text) ? '\t' : text);

export function importCommand(program: Command): void {
  const command = program
    .command('import')
    .description('load a CSV or JSON Lines file into a table')
    .argument('<file>', 'the file, gzipped or not')
    .requiredOption('--table <name>', 'the table, as name or schema.name')
    .option('--create', 'make the table from the file if it is missing')
    .addOption(
      new Option('--on-conflict <action>', 'what to do with a row whose key is taken').choices(['ignore', 'update']),
    )
    .option('--replace', 'make the rows of the file take the place of all others, in one go at the end')
    .option('--delete-missing', 'update by key, and at the end delete the rows that the file does not have')
    .option('--max-shrink <share>', 'the share of rows that those may remove, from 0 to 1 (default: 0.5)', share)
    .option('--key <columns>', 'the key for --on-conflict, and the primary key for --create', names)
    .option('--round', 'let columns round numbers and times, and drop the time of a date');
  withStartFlags(command)
    .addOption(ephemeralFlag())
    .addOption(configFlag())
    .addOption(jsonFlag())
    .optionsGroup('Reading the file (each replaces a guess):')
    .addOption(new Option('--format <format>', 'in place of what the extension says').choices(['csv', 'jsonl']))
    .option('--encoding <name>', 'such as windows-1250 or shift_jis')
    .option('--delimiter <character>', 'what separates cells, such as ";" or tab', character)
    .option('--quote <character>', 'what encloses cells')
    .option('--no-quote', 'quotes are plain text')
    .addOption(wholeNumberFlag('--header <line>', 'the line on which the header stands', 1))
    .option('--no-header', 'the first line is a record')
    .option('--columns <names>', 'a,b,c: names for a file with no header; with --header, new names', names)
    .addOption(wholeNumberFlag('--footer <rows>', 'how many rows at the end are not records', 0))
    .option('--null <text>', 'a cell that means no value; may be repeated', (text, all: string[] = []) => [
      ...all,
      text,
    ])
    .option('--no-trim', 'keep the padding of unquoted cells')
    .option('--keep-empty-rows', 'read a row of empty cells as a record');
  withValueFlags(command).action(async (file: string, flags: ImportFlags) => {
    const { config, json, null: nulls, ...options } = withValueOptions(flags);
    // Other commands need not load the readers.
    const { prepareImport } = await import('../../transfer/import/prepare.js');
    const transfer = await prepareImport(file, { ...options, nulls }, withFlags);
    await followTransfer(transfer, { config, json, ephemeral: options.ephemeral });
  });
}
