// Defining jobs
export { type Config, defineConfig, type ServicesContext } from './jobs/config.js';
export type { CompletedRun, JobTypes, Logger, Register, RunContext, StepContext } from './jobs/context.js';
export type { Duration } from './jobs/duration.js';
export {
  ConcurrencyConflictError,
  ConfigurationError,
  DataSourceError,
  NotFoundError,
  RecordError,
  RefusalError,
} from './jobs/errors.js';
export { type AnyJob, defineJob, type Job, type JobOptions } from './jobs/job.js';
export type { Json } from './jobs/json.js';
export type { Listeners, Reject } from './jobs/listeners.js';
export type { PlaceOptions } from './jobs/places.js';
export type { ErrorMatcher, RetryOptions, SkipOptions, ThrottleOptions } from './jobs/policies.js';
export {
  type Batch,
  type Partition,
  type ReadContext,
  type Reader,
  type ReadSession,
  Unreadable,
} from './jobs/reader.js';
export type { CronOptions, OnFileOptions, RunOnceOptions, ScheduleOptions } from './jobs/schedule.js';
export type { FinishedStep, WriteContext, Writer, WriteSession } from './jobs/writer.js';

// Readers and writers
export { csvReader, type CsvReaderOptions } from './formats/csv/csv-reader.js';
export type { CsvRow } from './formats/csv/csv-row.js';
export { csvWriter, type CsvWriterOptions } from './formats/csv/csv-writer.js';
export { arrayReader } from './jobs/custom/array-reader.js';
export { customReader, type CustomReaderOptions } from './jobs/custom/custom-reader.js';
export { customWriter, type CustomWriterOptions } from './jobs/custom/custom-writer.js';
export { jsonReader, type JsonReaderOptions } from './formats/json/json-reader.js';
export { jsonWriter } from './formats/json/json-writer.js';
export type { FixedWidthField, FixedWidthFields } from './formats/fixed-width/fields.js';
export { fixedWidthReader, type FixedWidthReaderOptions } from './formats/fixed-width/fixed-width-reader.js';
export { fixedWidthWriter, type FixedWidthWriterOptions } from './formats/fixed-width/fixed-width-writer.js';
export type { ParquetType } from './formats/parquet/type-names.js';
export { parquetReader, type ParquetReaderOptions } from './formats/parquet/parquet-reader.js';
export { parquetWriter, type ParquetWriterOptions } from './formats/parquet/parquet-writer.js';
export { xlsxReader, type XlsxReaderOptions } from './formats/xlsx/xlsx-reader.js';
export { xlsxWriter, type XlsxWriterOptions } from './formats/xlsx/xlsx-writer.js';
export { xmlReader, type XmlReaderOptions } from './formats/xml/xml-reader.js';
export { xmlWriter, type XmlWriterOptions } from './formats/xml/xml-writer.js';
export { jsonlReader, type JsonlReaderOptions } from './formats/jsonl/jsonl-reader.js';
export { jsonlWriter } from './formats/jsonl/jsonl-writer.js';
export { queryReader, type QueryReaderOptions } from './databases/tables/query-reader.js';
export { type TableKey, tableReader, type TableReaderOptions } from './databases/tables/table-reader.js';
export { tableUpdater, type TableUpdaterOptions } from './databases/tables/table-updater.js';
export { type OnConflict, tableWriter, type TableWriterOptions } from './databases/tables/table-writer.js';

// Importing and exporting with no job of your own
export {
  type ExportOptions,
  exportTable,
  importFile,
  type ImportOptions,
  inspectFile,
  type Inspection,
} from './transfer/index.js';
export type { SavedLayout } from './formats/csv/layout/saved.js';

// Running and operating them
export type { Client } from './client/client.js';
export type { JobHandle } from './client/handle.js';
export { createHandler, type HandlerOptions } from './web/handler.js';
export type { PurgeOptions, RestartOptions, RunsOptions, StopOptions } from './client/operator-options.js';
export type { RunOptions } from './client/runner.js';
export type { Backfill } from './client/schedules/backfill.js';
export type { ScheduleInfo, Schedules } from './client/schedules/index.js';
export type { ScheduleChange } from './client/schedules/sync.js';
export type { Deleted, ExecutionStatus, ExecutionSummary, JobSummary, RunsPage, StepStatus } from './client/views.js';
export { createClient } from './client/create-client.js';
export { createWorker, type Worker } from './workers/create-worker.js';
export type { ChunkStepResult, Counts, Failure, JobResult, Progress, StepResult } from './jobs/result.js';
export type { StartOptions } from './jobs/run-options.js';
