import { type Command, Option } from 'commander';
import { allowTyped } from '../../jobs/places.js';
import type { ImportOptions } from '../../transfer/index.js';
import { type FileFlags, names, withFileFlags, withFileOptions } from '../file-flags.js';
import { type CommonFlags, configFlag, ephemeralFlag, jsonFlag, withStartFlags } from '../flags.js';
import { followTransfer } from '../follow-transfer.js';
import { withFlags } from '../option-flags.js';
import { withInput } from '../standard-input.js';

type ImportFlags = CommonFlags & Omit<ImportOptions, 'config' | keyof FileFlags> & FileFlags;

const share = (text: string): number => (/^[\d.]+$/.test(text) ? Number(text) : NaN);

export function importCommand(program: Command): void {
  const command = program
    .command('import')
    .description('load a CSV, JSON or XML file into a table')
    .argument('<file>', 'a path or URL, gzipped, zipped or not; - for standard input')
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
  withStartFlags(command).addOption(ephemeralFlag()).addOption(configFlag()).addOption(jsonFlag());
  withFileFlags(command).action(async (file: string, flags: ImportFlags) => {
    const { config, json, ...options } = withFileOptions(flags);
    // Other commands need not load the readers.
    const { prepareImport } = await import('../../transfer/import/prepare.js');
    allowTyped(file);
    await withInput(file, `import ${options.table} ${!!options.dryRun}`, async (path) =>
      followTransfer(await prepareImport(path, options, withFlags), { config, json, ephemeral: options.ephemeral }),
    );
  });
}
