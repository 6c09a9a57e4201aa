import { ConfigurationError } from '../jobs/errors.js';
import type { Reject } from '../jobs/listeners.js';

const BUFFERED_CHARACTERS = 2 ** 16;

export interface RejectFile {
  written: number;
  /** Not in the file: a resume reads it again, so importing it from there would load it twice. */
  fatal?: Reject;
}

/** The skipped records as they were read, under their header, in pieces. `tally` is kept up to date. */
export async function* rejectText(
  rejects: AsyncIterable<Reject>,
  tally: RejectFile = { written: 0 },
): AsyncGenerator<string, undefined> {
  let first: Reject | undefined;
  let text = '';
  for await (const reject of rejects) {
    if (reject.fatal) {
      tally.fatal = reject;
      continue;
    }
    if (!first && reject.header !== undefined) text = `${reject.header}\n`;
    first ??= reject;
    if (reject.header !== first.header) {
      throw new ConfigurationError(
        `${first.position} and ${reject.position} stand under different headers, so one file cannot hold both. ` +
          'Choose a step with --step, or use --json, which gives each record with its header.',
      );
    }
    text += `${reject.record}\n`;
    tally.written++;
    if (text.length < BUFFERED_CHARACTERS) continue;
    yield text;
    text = '';
  }
  if (text) yield text;
}
