import { DataSourceError } from '../../jobs/errors.js';
import { BadRecord } from '../text/bad-record.js';
import { describeLine, quote, sentence } from '../text/message-phrases.js';
import { AmbiguousValue, InvalidValue } from './format.js';

/** What a parser's error means for the step: a bad cell is a bad record, and one with two readings ends it. */
export function explainCell(
  error: unknown,
  text: string,
  file: string,
  line: number,
  column: string | number,
): unknown {
  if (error instanceof InvalidValue) return new BadRecord(`${quote(text)} ${error.message}`, column);
  if (!(error instanceof AmbiguousValue)) return error;
  return new DataSourceError(`${describeLine(file, line, column)}: ${quote(text)} ${sentence(error.message)}`);
}
