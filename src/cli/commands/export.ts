import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { StartOptions } from '../../jobs/run-options.js';
import { type CommonFlags, configFlag, jsonFlag, startOptionsOf, withStartFlags } from '../flags.js';
import { startAndFollow } from '../follow.js';
import { withSession } from '../session.js';

type ExportFlags = CommonFlags & StartOptions & { table: string; bom?: boolean };

export function exportCommand(program: Command): void {
  const command = program
    .command('export')
    .description('write a table or view to a CSV or JSON Lines file')
    .argument('<file>', 'ends in .csv, .tsv, .jsonl or .ndjson, and may add .gz')
    .requiredOption('--table <name>', 'the table, as name or schema.name')
    .option('--bom', 'begin with a byte-order mark, without which Excel misreads UTF-8');
  withStartFlags(command)
    .addOption(configFlag())
    .addOption(jsonFlag())
    .action(async (file: string, flags: ExportFlags) => {
      // Other commands need not load the writers.
      const [{ exportFormatOf, exportJob, startExport }, { privately }] = await Promise.all([
        import('../../transfer/export-job.js'),
        import('../../transfer/own-job.js'),
      ]);
      const request = { file, table: flags.table, bom: flags.bom };
      // Before any server is started.
      exportFormatOf(request);
      await withSession(flags, privately(exportJob, resolve(file), flags.table, !!flags.dryRun), (session) =>
        startAndFollow(session, { ...flags, worker: true }, () => startExport(session, request, startOptionsOf(flags))),
      );
    });
}
