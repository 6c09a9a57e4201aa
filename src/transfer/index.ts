// The rest is loaded by the first call: it includes the worker, which is native code, and slow to import.
import type { Config } from '../jobs/config.js';
import type { JobResult } from '../jobs/result.js';
import type { FileOptions } from './formats/contract.js';
import type { Inspection } from './inspect/inspection.js';
import type { ExportOptions, ImportOptions } from './options.js';

export type { ExportOptions, ImportOptions, Inspection };

/**
 * Loads a CSV, JSON Lines, JSON or XML file into a table, as `towpath import` does, with a worker of its own that it ends again.
 * The same call or command resumes a failed, stopped or killed import. A failed import is a result. A wrong call throws
 * a `ConfigurationError`, and content that the table has had a `RefusalError`; nothing has then started.
 */
export async function importFile(file: string, options: ImportOptions): Promise<JobResult> {
  const transfer = await (await import('./import/prepare.js')).prepareImport(file, options);
  return (await import('./run-in-process.js')).runInProcess(transfer, options);
}

/**
 * Writes a table or view to the file, in the format that its extension names, as `towpath export` does. The file takes
 * its name when it is complete. It resumes, ends and throws as `importFile` does, but may be repeated.
 */
export async function exportTable(file: string, options: ExportOptions): Promise<JobResult> {
  const transfer = (await import('./export/prepare.js')).prepareExport(file, options);
  return (await import('./run-in-process.js')).runInProcess(transfer, options);
}

/**
 * Shows how a file would be read into a new table, and what is in doubt, as `towpath inspect` does. It reads the whole
 * file, changes nothing and starts no server. A file that cannot be read at all throws a `ConfigurationError`.
 */
export async function inspectFile(
  file: string,
  options: FileOptions & Pick<Config, 'places'> = {},
): Promise<Inspection> {
  return (await import('./inspect/inspect.js')).inspect(file, options);
}
