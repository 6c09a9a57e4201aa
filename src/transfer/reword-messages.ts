import { ConfigurationError, ConnectionLostError, DataSourceError, RecordError } from '../jobs/errors.js';
import { forwarding } from '../jobs/forwarding.js';
import { type Batch, type Reader, Unreadable } from '../jobs/reader.js';
import type { Writer } from '../jobs/writer.js';

/** Puts a message that names options into the caller's own terms, such as flags. */
export type Reword = (message: string) => string;

/** Whoever imports a file has never heard of the reader behind that. */
export function withoutReaders(message: string): string {
  return message
    .replace(/^(?:csv|jsonl)Reader: /, '')
    .replace('can be read with jsonlReader', "can be read with `format: 'jsonl'`")
    .replace('can be read with jsonReader', "can be read with `format: 'json'`")
    .replace('`record` of jsonReader', '`record`');
}

const isOurs = (error: unknown): error is Error =>
  error instanceof DataSourceError || error instanceof ConfigurationError;

/** That of a database has its cause apart. */
const isRemoteOutage = (error: unknown): boolean => error instanceof ConnectionLostError && !error.cause;

/** What is found before a job starts is a wrong call. */
export function asWrongCall(reword: Reword): (error: unknown) => never {
  return (error) => {
    throw isOurs(error) || isRemoteOutage(error) ? new ConfigurationError(reword((error as Error).message)) : error;
  };
}

function rethrowing(reword: Reword): (error: unknown) => never {
  return (error) => {
    if (isOurs(error)) error.message = reword(error.message);
    throw error;
  };
}

/** A writer whose notes, and errors in finishing, are reworded. */
export function rewordedWriter<Item>(writer: Writer<Item>, reword: Reword): Writer<Item> {
  return {
    ...writer,
    async open(context) {
      const session = await writer.open({ ...context, note: (text) => context.note(reword(text)) });
      if (!session.finish) return session;
      return { ...forwarding(session), finish: (step) => session.finish!(step).catch(rethrowing(reword)) };
    },
  };
}

/** A reader whose notes and errors are reworded. `make` is called for each session, with the way to tell the user. */
export function rewordedReader<Item>(
  kind: string,
  reword: Reword,
  make: (note: (text: string) => void) => Reader<Item>,
): Reader<Item> {
  const rethrow = rethrowing(reword);
  const withReasons = (batch: Batch<Item> | undefined): Batch<Item> | undefined => {
    for (const item of batch?.items ?? []) {
      if (item instanceof Unreadable && item.error instanceof RecordError)
        item.error.message = reword(item.error.message);
    }
    return batch;
  };
  return {
    kind,
    async open(context) {
      const note = (text: string): void => context.note(reword(text));
      const session = await make(note)
        .open({ ...context, note })
        .catch(rethrow);
      return { ...session, read: (max) => session.read(max).then(withReasons, rethrow) };
    },
  };
}
