import { ConfigurationError, DataSourceError } from '../../jobs/errors.js';
import type { WriteContext, Writer, WriteSession } from '../../jobs/writer.js';
import type { Sink } from '../../places/contract.js';
import { sinkAt } from '../../places/resolve-path.js';
import type { FileState, OutputFormat } from './encoder-contract.js';
import { joinParts, partKey } from './join-parts.js';
import { TextBuffer } from './text-buffer.js';

const BUFFERED_BYTES = 1 << 20;

/** A writer that delivers a text file exactly once, in any format that has one text for each record. */
export function fileWriter<Item>(path: string, format: OutputFormat): Writer<Item> {
  if (typeof path !== 'string' || path === '' || /\0|[/\\]$/.test(path)) {
    throw new ConfigurationError(`${format.kind}() takes the path of a file, not ${JSON.stringify(path)}.`);
  }
  const foreign = /\.(?:zip|bz2|xz|zst|7z|tgz|xlsx?|ods|parquet)$/i.exec(path);
  if (foreign && foreign[0].toLowerCase() !== format.ending) {
    throw new ConfigurationError(
      `${format.kind}() cannot make a ${foreign[0]} file. It writes ${format.ending ?? 'text, compressed if the path ends in .gz'}.`,
    );
  }
  return {
    kind: format.kind,
    label: path,
    effects: 'file',
    splittable: true,
    open: (context) => openSession(path, format, context),
  };
}

async function openSession<Item>(
  path: string,
  format: OutputFormat,
  context: WriteContext,
): Promise<WriteSession<Item>> {
  const state = context.state as FileState | undefined;
  const settings = format.settings + (format.frame ? ' with a title or trailer' : '');
  if (state && state.settings !== settings) {
    throw new DataSourceError(
      `Cannot go on writing ${path}: it was begun with the options ${state.settings}, and they are now ${settings}. ` +
        'Put them back and run again to resume, or begin anew with --from-start.',
    );
  }
  // Lanes write a part each, and a frame may depend on all the records. Either way the file is joined at the end.
  const isPart = context.partition !== undefined || format.frame !== undefined;
  let encoder = format.encoder(state?.columns, isPart);
  let rows = state?.rows ?? 0;
  let savepoints = 0;
  let settled = 0;
  const pending = new TextBuffer();
  if (!state && !isPart) pending.add(encoder.preamble);

  const stepKey = isPart ? partKey(context, context.partition ?? 1) : context.stepKey;
  let opened: Promise<Sink | undefined> | undefined;
  const sink = (): Promise<Sink | undefined> =>
    (opened ??= sinkAt(path, { ...context, stepKey }, state?.spool, format.packing));
  // A session that only has to join the parts may find them gone, and the file there.
  if (!state || !isPart) await sink();

  async function flush(): Promise<void> {
    // What has reached the sink cannot be taken back.
    if (savepoints > 0) return;
    const bytes = pending.take();
    if (bytes.length > 0) await (await sink())?.append(bytes);
  }

  return {
    async write(items, ordinals) {
      for (let index = 0; index < items.length; index++) {
        const start = pending.length;
        try {
          encoder.encode(items[index], pending);
          rows++;
        } catch (error) {
          pending.length = start;
          if (!context.isBadRecord(error)) throw error;
          context.refuse(ordinals[index]!, error);
        }
        if (pending.length >= BUFFERED_BYTES) await flush();
      }
      settled = ordinals.at(-1) ?? settled;
    },
    settled: () => settled,
    flush,
    savepoint() {
      const before = { length: pending.length, columns: encoder.columns, rows };
      savepoints++;
      return (keep) => {
        savepoints--;
        if (keep) return;
        ({ length: pending.length, rows } = before);
        if (encoder.columns !== before.columns) encoder = format.encoder(before.columns, isPart);
      };
    },
    heldBytes: () => pending.length,
    async checkpoint(): Promise<FileState> {
      settled = 0;
      format.checkRows?.(rows);
      await flush();
      const counted = (isPart || format.checkRows) && { rows };
      return { settings, columns: encoder.columns, spool: await (await sink())?.checkpoint(), ...counted };
    },
    async finish(step) {
      if (isPart) return joinParts(path, format, context, step);
      await flush();
      await (await sink())?.publish(context.step.signal);
    },
    close: async () => (await opened?.catch(() => undefined))?.close(),
  };
}
