import type { Catalog, Description, TableName, TextRow } from '../../databases/tables/catalog.js';
import { tableReader } from '../../databases/tables/table-reader.js';
import { type AnyJob, defineJob } from '../../jobs/job.js';
import type { Reader } from '../../jobs/reader.js';
import type { TargetOptions } from '../formats/contract.js';
import { TARGETS } from '../formats/index.js';
import type { Starter } from '../orphaned-execution.js';
import { reserved } from '../private-job.js';

/** Stored. The table and the file identify an instance. */
export type ExportParams = TableName & TargetOptions & { file: string; format: string; starter: Starter };

export interface ExportPlan {
  catalog: Catalog;
  table: Description;
  /** Columns that tell every row from every other, if the table has any. */
  key: string[] | undefined;
}

export function exportJob(planFor: (table: TableName) => Promise<ExportPlan>): AnyJob {
  return reserved(
    defineJob('export', { repeatable: true, nonIdentifying: ['format', 'bom', 'widths', 'unit', 'starter'] }).step(
      'export',
      (step) =>
        step
          .readFrom(async ({ params }) => {
            const { catalog, table, key } = await planFor(params as ExportParams);
            const snapshotOf = key ? undefined : table.label;
            return tableReader(catalog.textTable(table, key), { asText: true, snapshotOf }) as Reader<TextRow>;
          })
          .writeTo(async ({ params }) => {
            const { file, format, bom, widths, unit } = params as ExportParams;
            return TARGETS[format]!.writer(file, (await planFor(params as ExportParams)).table.columns, {
              bom,
              widths,
              unit,
            });
          }),
    ),
  );
}
