import type { Command } from 'commander';
import { allowTyped } from '../../jobs/places.js';
import type { ExportOptions } from '../../transfer/index.js';
import { unitFlag, widthsFlag } from '../file-flags.js';
import { type CommonFlags, configFlag, jsonFlag, withStartFlags } from '../flags.js';
import { followTransfer } from '../follow-transfer.js';
import { withFlags } from '../option-flags.js';

type ExportFlags = CommonFlags & Omit<ExportOptions, 'config'>;

export function exportCommand(program: Command): void {
  const command = program
    .command('export')
    .description('write a table or view to a CSV, Excel, JSON, XML or fixed-width file')
    .argument(
      '<file>',
      'a path or URL that ends in .xlsx, .parquet, .csv, .tsv, .jsonl, .ndjson, .json or .xml, and may add .gz',
    )
    .requiredOption('--table <name>', 'the table, as name or schema.name')
    .option('--bom', 'begin with a byte-order mark, without which Excel misreads UTF-8')
    .addOption(widthsFlag())
    .addOption(unitFlag());
  withStartFlags(command)
    .addOption(configFlag())
    .addOption(jsonFlag())
    .action(async (file: string, { config, json, ...options }: ExportFlags) => {
      // Other commands need not load the writers.
      const { prepareExport } = await import('../../transfer/export/prepare.js');
      allowTyped(file);
      await followTransfer(prepareExport(file, options, withFlags), { config, json });
    });
}
