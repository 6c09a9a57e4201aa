import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { WriteContext, Writer, WriteSession } from '../../jobs/writer.js';
import { sinkAt } from '../../places/resolve-path.js';
import { TextBuffer } from './text-buffer.js';

/** Turns items into a file's text. */
export interface Encoder {
  /** What a file begins with, even one without records. */
  readonly preamble: string;
  /** The columns, once they are known. Given back to the next session's encoder. */
  readonly columns?: string[] | undefined;
  /** Adds one record with its line end. Throws a `RecordError` for an item that has no exact form. */
  encode(item: unknown, output: TextBuffer): void;
}

export interface OutputFormat {
  kind: string;
  /** The options that shape the text. A file cannot be resumed with others. */
  settings: string;
  encoder(columns: string[] | undefined): Encoder;
}

/** Stored with every chunk. `spool` is the sink's own; a dry run has none. */
type State = { settings: string; columns?: string[]; spool?: Json };

const BUFFERED_BYTES = 1 << 20;

/** A writer that delivers a text file exactly once, in any format that has one text for each record. */
export function fileWriter<Item>(path: string, format: OutputFormat): Writer<Item> {
  if (typeof path !== 'string' || path === '' || /\0|[/\\]$/.test(path)) {
    throw new ConfigurationError(`${format.kind}() takes the path of a file, not ${JSON.stringify(path)}.`);
  }
  const foreign = /\.(?:zip|bz2|xz|zst|7z|tgz|xlsx?|ods|parquet)$/i.exec(path);
  if (foreign) {
    throw new ConfigurationError(
      `${format.kind}() cannot make a ${foreign[0]} file. It writes text, compressed if the path ends in .gz.`,
    );
  }
  return {
    kind: format.kind,
    label: path,
    effects: 'file',
    splittable: false,
    open: (context) => openSession(path, format, context),
  };
}

async function openSession<Item>(
  path: string,
  format: OutputFormat,
  context: WriteContext,
): Promise<WriteSession<Item>> {
  const state = context.state as State | undefined;
  const { settings } = format;
  if (state && state.settings !== settings) {
    throw new DataSourceError(
      `Cannot go on writing ${path}: it was begun with the options ${state.settings}, and they are now ${settings}. ` +
        'Put them back and run again to resume, or begin anew with --from-start.',
    );
  }
  let encoder = format.encoder(state?.columns);
  const sink = await sinkAt(path, context, state?.spool);
  const pending = new TextBuffer();
  if (!state) pending.add(encoder.preamble);

  let savepoints = 0;

  async function flush(): Promise<void> {
    // What has reached the sink cannot be taken back.
    if (savepoints > 0) return;
    const bytes = pending.take();
    if (bytes.length > 0) await sink?.append(bytes);
  }

  return {
    async write(items, ordinals) {
      for (let index = 0; index < items.length; index++) {
        const start = pending.length;
        try {
          encoder.encode(items[index], pending);
        } catch (error) {
          pending.length = start;
          if (!context.isBadRecord(error)) throw error;
          context.refuse(ordinals[index]!, error);
        }
        if (pending.length >= BUFFERED_BYTES) await flush();
      }
    },
    flush,
    savepoint() {
      const [{ length }, { columns }] = [pending, encoder];
      savepoints++;
      return (keep) => {
        savepoints--;
        if (keep) return;
        pending.length = length;
        if (encoder.columns !== columns) encoder = format.encoder(columns);
      };
    },
    heldBytes: () => pending.length,
    async checkpoint(): Promise<State> {
      await flush();
      return { settings, columns: encoder.columns, spool: await sink?.checkpoint() };
    },
    async finish() {
      await flush();
      await sink?.publish(context.step.signal);
    },
    close: async () => sink?.close(),
  };
}
