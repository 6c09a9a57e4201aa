import { rejectText } from '../client/reject-text.js';
import { ConfigurationError } from '../jobs/errors.js';
import type { Reject } from '../jobs/listeners.js';
import { problemOf } from '../jobs/reject-reason.js';
import { type Call, ownExecution } from './call.js';
import { HttpError, PRIVATE } from './responses.js';

const BUFFERED_CHARACTERS = 2 ** 16;

/** The apostrophe keeps a spreadsheet from running what it would take for a formula. */
const cellOf = (text = ''): string => `"${text.replace(/^(?=[-=+@\s])/, "'").replaceAll('"', '""')}"`;

async function* report(rejects: AsyncIterable<Reject>): AsyncGenerator<string, undefined> {
  let text = '\ufeffStep,Place,Column,Problem,Record,Skipped\r\n';
  for await (const reject of rejects) {
    const { column, problem } = problemOf(reject);
    text += `${[reject.step, reject.position, column, problem, reject.record, reject.fatal ? 'no' : 'yes'].map(cellOf).join()}\r\n`;
    if (text.length < BUFFERED_CHARACTERS) continue;
    yield text;
    text = '';
  }
  yield text;
}

/** Streams. A failure after the first piece breaks the download off, so that no part passes for the whole. */
async function download(call: Call, ending: 'txt' | 'csv', piecesOf: typeof report): Promise<Response> {
  const { id } = await ownExecution(call);
  const { step } = call.query;
  async function* chosen(): AsyncGenerator<Reject> {
    for await (const reject of call.client.rejects(id)) if (step === undefined || reject.step === step) yield reject;
  }
  const pieces = piecesOf(chosen());
  let first: IteratorResult<string, undefined> | undefined = await pieces.next().catch((error: unknown) => {
    if (!(error instanceof ConfigurationError) || !error.message.includes('different headers')) throw error;
    throw new HttpError(
      400,
      `${error.message.replace(/Choose a step.*/, '')}Download those of one step, or the report.`,
    );
  });
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { value } = first ?? (await pieces.next());
      first = undefined;
      if (value === undefined) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
    cancel: async () => void (await pieces.return(undefined)),
  });
  const type = `text/${ending === 'csv' ? 'csv' : 'plain'}; charset=utf-8`;
  return new Response(body, {
    headers: {
      ...PRIVATE,
      'content-type': type,
      'content-disposition': `attachment; filename="rejects-${id}.${ending}"`,
    },
  });
}

/** Named .txt, since it must hold each record unchanged, and a spreadsheet would run a formula in one. */
export const rejectsFile = (call: Call): Promise<Response> => download(call, 'txt', rejectText);
export const rejectsReport = (call: Call): Promise<Response> => download(call, 'csv', report);
