import { DataSourceError } from '../../jobs/errors.js';
import { BadRecord } from '../text/bad-record.js';
import { describeLine, quote, sentence } from '../text/message-phrases.js';
import { AmbiguousValue, InvalidValue } from './format.js';
import { UnknownMeaning } from './meanings.js';

/** Not told by a `cause`, which would be printed after the message. */
const aboutMeaning = new WeakSet<DataSourceError>();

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
  const stop = new DataSourceError(`${describeLine(file, line, column)}: ${quote(text)} ${sentence(error.message)}`);
  if (error instanceof UnknownMeaning) aboutMeaning.add(stop);
  return stop;
}

/** Whether a cell ended the step for what it means, rather than for how it is spelled. */
export function isAboutMeaning(error: DataSourceError): boolean {
  return aboutMeaning.has(error);
}
