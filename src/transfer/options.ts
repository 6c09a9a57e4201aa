import type { RunOptions } from '../client/runner.js';
import type { Config } from '../jobs/config.js';
import type { Progress } from '../jobs/result.js';
import type { FileOptions } from './formats/contract.js';
import type { LoadOptions } from './import/plan.js';

/** What `importFile` and `exportTable` both take. */
export interface TransferOptions extends RunOptions {
  /** `name` or `schema.name`. A table of exactly that name is taken; otherwise it is read as in SQL. */
  table: string;
  /** Only its servers and settings are used. Default: those of the environment, else local ones. */
  config?: Config;
  /** Given the committed progress a few times a second, while a step runs. */
  onProgress?: (progress: Progress) => unknown;
}

/** Options of `importFile`. */
export interface ImportOptions extends TransferOptions, LoadOptions, FileOptions {
  /** Uses throwaway local servers, and keeps nothing. */
  ephemeral?: boolean;
}

/** Options of `exportTable`. */
export interface ExportOptions extends TransferOptions {
  /** Begins CSV with a byte-order mark, without which Excel misreads UTF-8. */
  bom?: boolean;
  /** Writes lines of fixed width, whatever the file is called: one width for each column. */
  widths?: readonly number[];
  /** What those count. Characters by default. */
  unit?: 'characters' | 'bytes';
}
