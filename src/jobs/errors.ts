/** Where in its input a bad record is. */
export interface RecordErrorOptions extends ErrorOptions {
  /** The line on which the record begins, counted from 1. When given, the message is expected to name it. */
  line?: number;
  /** The column at fault. */
  column?: string;
  /** The record as it was read. */
  text?: string;
}

/** One record is bad. `.skip()` leaves such a record out and audits it; otherwise it fails the step. */
export class RecordError extends Error {
  override name = 'RecordError';
  readonly line: number | undefined;
  readonly column: string | undefined;
  readonly text: string | undefined;

  constructor(message: string, options: RecordErrorOptions = {}) {
    super(message, options);
    this.line = options.line;
    this.column = options.column;
    this.text = options.text;
  }
}

/**
 * An input or destination cannot be used as a whole: it is missing, ambiguous, or has changed before the checkpoint.
 * Never skipped or retried, whatever the step's policies list. The step fails and can be resumed.
 */
export class DataSourceError extends Error {
  override name = 'DataSourceError';
}

/** No connection could be had, or it broke. Never the fault of a record, whatever a step's policies list. */
export class ConnectionLostError extends Error {
  override name = 'ConnectionLostError';
}

/** Someone else changed a row between its reading and its update. Nothing was overwritten; `.retry()` reads it afresh. */
export class ConcurrencyConflictError extends Error {
  override name = 'ConcurrencyConflictError';
}

/** A definition, a parameter or a setting is wrong, or a server cannot be used as configured. Nothing was started. */
export class ConfigurationError extends Error {
  override name = 'ConfigurationError';
}

/** No job or execution has the given name. Nothing was started. */
export class NotFoundError extends ConfigurationError {
  override name = 'NotFoundError';
}

/** Why a request was refused. */
export type RefusalReason = 'running' | 'completed' | 'not-restartable' | 'steps-changed' | 'state';

/** The request is well formed, but the job's history forbids it. Nothing was changed. */
export class RefusalError extends Error {
  override name = 'RefusalError';

  constructor(
    message: string,
    readonly reason: RefusalReason,
    /** The execution that stands in the way. */
    readonly executionId?: string,
  ) {
    super(message);
  }
}

/** An error and its causes, outermost first. */
export function causeChain(error: unknown): unknown[] {
  const chain: unknown[] = [];
  for (let link = error; link != null && !chain.includes(link); link = (link as Error).cause) chain.push(link);
  return chain;
}
