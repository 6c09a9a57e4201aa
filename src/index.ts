export type { Logger, RunContext, StepContext } from './jobs/context.js';
export {
  ConcurrencyConflictError,
  ConfigurationError,
  DataSourceError,
  NotFoundError,
  RecordError,
  RefusalError,
} from './jobs/errors.js';
export type { Reader } from './jobs/reader.js';
export type { Writer } from './jobs/writer.js';
