import { resolve } from 'node:path';
import type { JobHandle } from '../client/handle.js';
import type { StepContext } from '../jobs/context.js';
import { ConfigurationError } from '../jobs/errors.js';
import { identify } from '../jobs/identity.js';
import { defineJob } from '../jobs/job.js';
import type { StartOptions } from '../jobs/run-options.js';
import { latestExecution } from '../store/executions.js';
import type { StoreDb as Database } from '../databases/store-kit.js';
import type { Session } from '../cli/session.js';
import { describeTable, labelOf, missingTable, resolveTable, type Table, type TableName } from './catalog.js';
import { exportReader, pagingKey } from './export-reader.js';
import { type ExportFormat, exportWriter } from './export-writer.js';
import { reserved } from './own-job.js';
import { makeWay, type Starter, thisStarter } from './takeover.js';

/** Stored. The table and the file identify an instance. */
type ExportParams = TableName & { file: string; format: ExportFormat; bom: boolean; starter: Starter };

export interface ExportRequest {
  file: string;
  table: string;
  bom?: boolean;
}

const FORMATS: Record<string, ExportFormat> = { csv: 'csv', tsv: 'tsv', jsonl: 'jsonl', ndjson: 'jsonl' };

export function exportFormatOf({ file, bom }: ExportRequest): ExportFormat {
  const format = FORMATS[/\.(csv|tsv|jsonl|ndjson)(?:\.gz)?$/i.exec(file)?.[1]?.toLowerCase() ?? ''];
  if (!format) throw new ConfigurationError(`${file} must end in .csv, .tsv, .jsonl or .ndjson, and may add .gz.`);
  if (bom && format === 'jsonl') throw new ConfigurationError('--bom is for CSV: JSON Lines must not begin with one.');
  return format;
}

async function requireTable(db: Database, { schema, name }: TableName): Promise<Table> {
  const table = await describeTable(db, { schema, name });
  if (!table) throw await missingTable(db, { schema, name }, 'Check the name after --table.');
  return table;
}

const tableOf = ({ db, params }: StepContext): Promise<Table> =>
  requireTable(db as unknown as Database, params as ExportParams);

/** The job behind `towpath export`. */
export const exportJob = reserved(
  defineJob('export', { repeatable: true, nonIdentifying: ['format', 'bom', 'starter'] }).step('export', (step) =>
    step
      .readFrom(async (context) => exportReader(await tableOf(context)))
      .writeTo(async (context) => {
        const { file, format, bom } = context.params as ExportParams;
        return exportWriter(file, await tableOf(context), format, bom);
      }),
  ),
);

/** Starts an export, or resumes an unfinished one of this table to this file. */
export async function startExport(
  { backend, client }: Session,
  request: ExportRequest,
  given: StartOptions,
): Promise<JobHandle> {
  const format = exportFormatOf(request);
  const store = await backend.store();
  const name = await resolveTable(store.business.db, request.table);
  const isKeyed = !!pagingKey(await requireTable(store.business.db, name));
  if (!isKeyed && (given.limit ?? given.chunkSize) !== undefined) {
    throw new ConfigurationError(
      `"${labelOf(name)}" has no key to resume by, so it is exported in one piece. Leave out --limit and --chunk-size.`,
    );
  }
  const options = isKeyed ? given : { ...given, chunkSize: Number.MAX_SAFE_INTEGER };
  const starter = await thisStarter(backend);
  const params: ExportParams = { ...name, file: resolve(request.file), format, bom: !!request.bom, starter };
  const { key } = identify(exportJob.definition, params);
  await makeWay(backend, await latestExecution(store, exportJob.name, key), params, options);
  return client.start(exportJob, params, options);
}
