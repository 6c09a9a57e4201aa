import { basename } from 'node:path';
import { DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { Batch, Partition, ReadContext, Reader, ReadSession } from '../../jobs/reader.js';
import { listPaths, sourceAt } from '../../places/resolve-path.js';
import { FileSession } from './file-session.js';
import { addFinished, NONE_FINISHED, verifyFinished, type Finished } from './finished-files.js';
import type { FileFormat, TextRecord } from './parser-contract.js';
import { Margins, type MarginLines } from './margins.js';
import { cannotResume } from './message-phrases.js';
import type { Part, Position } from './resume-position.js';
import { splitFile } from './split-file.js';
import { TextFile, type FileName } from './text-file.js';

/** Stored. `place` is in the file `name`, which follows the finished ones. */
type Cursor = { version: 1; finished: Finished; name: string; place: Position } & MarginLines;

/** Stored: whole files, or a part of one. */
type Spec = { version: 1; files: FileName[]; part?: Part };

/** A reader of the files that `patterns` name, one after another. */
export function fileReader<Raw extends TextRecord, Item>(
  patterns: readonly string[],
  format: FileFormat<Raw, Item>,
): Reader<Item> {
  return {
    kind: format.kind,
    open: (context) => openFiles(patterns, format, context),
    partition: (count, context) => partitionFiles(patterns, format, count, context),
  };
}

/** What a reader had worked out about the file in which its cursor stands. */
export function guessesIn(cursor: Json | undefined): Json | undefined {
  return stored<Cursor>(cursor)?.place.state;
}

function stored<T extends { version: 1 }>(json: unknown): T | undefined {
  if (json === undefined || (json as T | null)?.version === 1) return json as T | undefined;
  throw new DataSourceError(
    'The checkpoint was written by a newer towpath. Upgrade this worker, or begin anew with --from-start.',
  );
}

async function listFiles(patterns: readonly string[]): Promise<FileName[]> {
  const paths = await listPaths(patterns);
  const distinct = new Set(paths.map((path) => basename(path))).size === paths.length;
  return paths.map((path) => ({ path, label: distinct ? basename(path) : path }));
}

async function sizesOf(files: readonly FileName[]): Promise<number[]> {
  return Promise.all(files.map(async ({ path }) => (await sourceAt(path)).size));
}

async function openFiles<Raw extends TextRecord, Item>(
  patterns: readonly string[],
  format: FileFormat<Raw, Item>,
  context: ReadContext,
): Promise<ReadSession<Item>> {
  const cursor = stored<Cursor>(context.cursor);
  const spec = stored<Spec>(context.partition);
  const files = spec?.files ?? (await listFiles(patterns));
  const sizes = await sizesOf(files);
  let finished = await verifyFinished(files, cursor?.finished ?? NONE_FINISHED, format.view);
  if (cursor && cursor.name !== basename(files[finished.count]?.path ?? '')) {
    throw cannotResume(`The set of files has changed: ${cursor.name} is gone, or a new file comes before it.`);
  }

  const note = (text: string): void => context.note(text);
  const { title, trailer } = cursor ?? {};
  const margins = new Margins(note, { ...(title && { title }), ...(trailer && { trailer }) });
  const begin = (index: number, position?: Position): Promise<FileSession<Raw, Item>> =>
    FileSession.open(files[index]!, format, note, margins, spec?.part, position);
  let session = await begin(finished.count, cursor?.place);
  let drained = false;

  return {
    async read(max): Promise<Batch<Item> | undefined> {
      for (;;) {
        if (!drained) {
          const batch = await session.read(max);
          drained = session.ended;
          if (batch.items.length > 0) return batch;
        }
        if (finished.count + 1 === files.length) return undefined;
        const previous = session;
        session = await begin(finished.count + 1);
        finished = addFinished(finished, previous.file.source, previous.position().crc);
        drained = false;
        await previous.close();
      }
    },
    cursor: (): Cursor => ({
      version: 1,
      finished,
      name: basename(session.file.source.path),
      place: session.position(),
      ...margins.lines,
    }),
    summary: () => margins.lines,
    remaining: () => session.remaining(sizes.slice(finished.count + 1).reduce((sum, size) => sum + size, 0)),
    close: () => session.close(),
  };
}

async function partitionFiles<Raw extends TextRecord>(
  patterns: readonly string[],
  format: FileFormat<Raw, unknown>,
  count: number,
  context: ReadContext,
): Promise<Partition[]> {
  const files = await listFiles(patterns);
  if (files.length === 1 && !format.view) {
    const file = await TextFile.open(files[0]!, (text) => context.note(text), format.encoding);
    const parts = await splitFile(file, format, count);
    if (parts.length > 0) {
      return parts.map(({ part, records }) => ({
        spec: { version: 1, files, part } satisfies Spec,
        estimate: records,
      }));
    }
  }
  // Neighbours share a partition when there are more files than partitions, up to an even share of the bytes.
  const sizes = await sizesOf(files);
  const share = files.length <= count ? 0 : sizes.reduce((sum, size) => sum + size, 0) / count;
  const specs: Spec[] = [];
  let filled = Infinity;
  for (const [i, file] of files.entries()) {
    if (filled >= share) {
      specs.push({ version: 1, files: [] });
      filled = 0;
    }
    specs.at(-1)!.files.push(file);
    filled += sizes[i]!;
  }
  return specs.map((spec) => ({ spec }));
}
