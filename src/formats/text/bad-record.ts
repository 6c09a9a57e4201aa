import { ConfigurationError, DataSourceError, RecordError } from '../../jobs/errors.js';
import { StacklessError } from '../values/stackless.js';
import { sentence } from './message-phrases.js';

/** What is wrong with a record, said without its place. */
export class BadRecord extends StacklessError {
  constructor(
    problem: string,
    /** By name, or by index if it has none. */
    readonly column?: string | number,
  ) {
    super(problem);
  }
}

/** What converting a record threw, with its place. An error that concerns the whole input is thrown on. */
export function recordError(
  cause: unknown,
  { line, text }: { line: number; text: string },
  placeOf: (column: string | number | undefined) => string,
): RecordError {
  if (cause instanceof DataSourceError || cause instanceof ConfigurationError) throw cause;
  const column = cause instanceof BadRecord || cause instanceof RecordError ? cause.column : undefined;
  const problem = cause instanceof Error ? cause.message : String(cause);
  return new RecordError(`${placeOf(column)}: ${sentence(problem)}`, {
    line,
    // A copy: the line is a view of its whole block of the file, which it would keep alive.
    text: ` ${text}`.slice(1),
    column: column?.toString(),
    ...(cause instanceof BadRecord ? {} : { cause }),
  });
}
