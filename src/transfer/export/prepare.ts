import type { Backend } from '../../client/backend.js';
import type { JobHandle } from '../../client/handle.js';
import type { TableName } from '../../databases/tables/catalog.js';
import { UNIT_RULE, WIDTHS_RULE } from '../../formats/fixed-width/fields.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { withPlaces } from '../../jobs/places.js';
import { isRemote, sinkAt } from '../../places/resolve-path.js';
import { checkCall, checkedPath, FLAG } from '../check-call.js';
import { missingTable, type Tables, tablesOf } from '../find-table.js';
import { targetFormatOf } from '../formats/index.js';
import type { ExportOptions } from '../options.js';
import { startOrTakeOver, thisStarter } from '../orphaned-execution.js';
import { oncePerRequest, privateQueue, type Transfer } from '../private-job.js';
import { asWrongCall, type Reword } from '../reword-messages.js';
import { exportJob, type ExportParams, type ExportPlan } from './job.js';

export function prepareExport(file: string, options: ExportOptions, reword: Reword = String): Transfer {
  const given = checkCall('exportTable', file, options, { bom: FLAG, widths: WIDTHS_RULE, unit: UNIT_RULE });
  const { widths, unit } = options;
  if (unit && !widths) throw new ConfigurationError(reword('`unit` says what `widths` counts, so give that too.'));
  const shape = widths ? { format: 'fixed-width', widths, ...(unit && { unit }) } : undefined;
  const request = {
    file: checkedPath(file, reword),
    ...(shape ?? { format: targetFormatOf(file) }),
    bom: !!options.bom,
  };
  if (request.bom && !/^[ct]sv$/.test(request.format)) {
    throw new ConfigurationError(reword('`bom` is for CSV: JSON must not begin with one, and XML needs none.'));
  }

  function on(backend: Backend): ReturnType<Transfer['on']> {
    const planFor = oncePerRequest(
      async (name: TableName) => planExport(await tablesOf(backend), name).catch(asWrongCall(reword)),
      ({ schema, name }) => [schema, name],
    );
    const job = exportJob(planFor);

    /** Starts an export, or resumes an unfinished one of this table to this file. */
    async function start(): Promise<JobHandle> {
      // A step would take a misspelt host for an outage, and wait.
      if (isRemote(file)) await sinkAt(file, { stepKey: '', dryRun: true }, undefined).catch(asWrongCall(reword));
      const { catalog, sql } = await tablesOf(backend);
      const name = await catalog.resolve(sql, options.table).catch(asWrongCall(reword));
      const { table, key } = await planFor(name);
      if (widths && widths.length !== table.columns.length) {
        const names = table.columns.map((column) => column.name).join(', ');
        throw new ConfigurationError(
          `${reword('`widths`')} must have one for each column of "${table.label}": ${names}.`,
        );
      }
      if (!key && (given.limit ?? given.chunkSize) !== undefined) {
        const advice = reword('Leave out `limit` and `chunkSize`.');
        throw new ConfigurationError(
          `"${table.label}" has no key to resume by, so it is exported in one piece. ${advice}`,
        );
      }
      const params: ExportParams = { ...name, ...request, starter: await thisStarter(backend) };
      return startOrTakeOver(backend, job, params, key ? given : { ...given, chunkSize: Number.MAX_SAFE_INTEGER });
    }
    return { job, start: () => withPlaces(backend.config.places, start) };
  }
  return { taskQueue: privateQueue('export', file, options.table, given.dryRun), on };
}

async function planExport(tables: Tables, name: TableName): Promise<ExportPlan> {
  const { catalog, sql } = tables;
  const table = await catalog.describe(sql, name);
  if (!table) throw await missingTable(tables, name, 'Check the name after `table`.');
  const isNeverNull = (name: string): boolean => table.columns.some((column) => column.name === name && column.notNull);
  const key = table.hasHeirs
    ? undefined
    : table.keys.find(({ columns, cannotPage }) => !cannotPage && columns.every(isNeverNull))?.columns;
  return { catalog, table, key };
}
