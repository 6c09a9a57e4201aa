// The lines that a file writer puts above and below its records.
import type { StepContext } from '../../jobs/context.js';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Counts } from '../../jobs/result.js';

/** A line as it is to stand, or several. Within a list, a list is the values of one line, written as a record's are. */
export type FrameLines = string | readonly (string | readonly unknown[])[];

/** A step whose every record is written. */
export interface WrittenFile extends Counts {
  /** How many records this file holds. */
  rows: number;
  /** What the step's `.totals()` came to. */
  totals: Record<string, string>;
}

/** Lines above and below a file's records. A function is called when all are written, and again after a crash. */
export interface FrameOptions {
  /** Stands first, above any header. */
  title?: FrameLines | ((file: WrittenFile, context: StepContext) => FrameLines | Promise<FrameLines>);
  /** Stands last, such as a control total. */
  trailer?: FrameOptions['title'];
}

export interface Frame extends FrameOptions {
  lineEnd: string;
  lineOf(values: readonly unknown[]): string;
}

function checked(lines: unknown, what: string): Exclude<FrameLines, string> {
  const list = typeof lines === 'string' ? [lines] : lines;
  if (Array.isArray(list) && list.every((line) => typeof line === 'string' || Array.isArray(line))) return list;
  throw new ConfigurationError(`${what} is text, or a list of lines, each of them text or a list of values.`);
}

/** Undefined if the options ask for no lines. */
export function frameOf(who: string, frame: Frame): Frame | undefined {
  const given = (['title', 'trailer'] as const).filter((option) => frame[option] !== undefined);
  for (const option of given) if (typeof frame[option] !== 'function') checked(frame[option], `${who}(): ${option}`);
  return given.length > 0 ? frame : undefined;
}

export async function frameText(
  frame: Frame | undefined,
  option: keyof FrameOptions,
  file: WrittenFile,
  context: StepContext,
): Promise<string> {
  const given = frame?.[option];
  if (!frame || given === undefined) return '';
  const lines = checked(typeof given === 'function' ? await given(file, context) : given, `A file's ${option}`);
  return lines.map((line) => (typeof line === 'string' ? line : frame.lineOf(line)) + frame.lineEnd).join('');
}
