import { basename } from 'node:path';
import { DataSourceError } from '../../jobs/errors.js';
import type { Json } from '../../jobs/json.js';
import type { Batch, Partition, ReadContext, Reader, ReadSession } from '../../jobs/reader.js';
import type { Source } from '../../places/contract.js';
import { listPaths, sourceAt } from '../../places/resolve-path.js';
import { addFinished, NONE_FINISHED, verifyFinished, type Finished } from './finished-files.js';
import { Margins, type MarginLines } from './margins.js';
import { cannotResume } from './message-phrases.js';
import type { FileName, View } from './text-file.js';

/** What every position in a file has: the checksum of what was read, and the guesses. */
type Reached = { crc: number; state: Json };
type Tell = (text: string) => void;

/** How to read one file, or a `Part` of one, from a position `At` on. Both are stored. */
export interface FileKind<Item, At extends Reached, Part extends Json> {
  /** The reader's name. */
  kind: string;
  /** Gives the content that a position's checksum is of, if that is not the file's own. */
  view: View | undefined;
  open(
    name: FileName,
    tell: Tell,
    margins: Margins,
    part: Part | undefined,
    position: At | undefined,
  ): Promise<OpenFile<Item, At>>;
  /** None if it cannot be split. */
  split(name: FileName, tell: Tell, count: number): Promise<{ part: Part; records: number }[]>;
}

export interface OpenFile<Item, At> {
  /** As the view gives it. */
  readonly source: Source;
  readonly ended: boolean;
  /** Has no items only at the end. */
  read(max: number): Promise<Batch<Item>>;
  position(): At;
  /** About how many records are left here and in `laterBytes` of other files. */
  remaining(laterBytes: number): number | undefined;
  close(): Promise<void>;
}

/** Stored. `place` is in the file `name`, which follows the finished ones. */
type Cursor<At> = { version: 1; finished: Finished; name: string; place: At } & MarginLines;

/** Stored: whole files, or a part of one. */
type Spec<Part> = { version: 1; files: FileName[]; part?: Part };

/** A reader of the files that `patterns` name, one after another. */
export function seriesReader<Item, At extends Reached, Part extends Json>(
  patterns: readonly string[],
  format: FileKind<Item, At, Part>,
): Reader<Item> {
  return {
    kind: format.kind,
    paths: patterns,
    open: (context) => openFiles(patterns, format, context),
    partition: (count, context) => partitionFiles(patterns, format, count, context),
  };
}

/** What a reader had worked out about the file in which its cursor stands. */
export function guessesIn(cursor: Json | undefined): Json | undefined {
  return stored<Cursor<Reached>>(cursor)?.place.state;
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

async function openFiles<Item, At extends Reached, Part extends Json>(
  patterns: readonly string[],
  format: FileKind<Item, At, Part>,
  context: ReadContext,
): Promise<ReadSession<Item>> {
  const cursor = stored<Cursor<At>>(context.cursor);
  const spec = stored<Spec<Part>>(context.partition);
  const files = spec?.files ?? (await listFiles(patterns));
  const sizes = await sizesOf(files);
  let finished = await verifyFinished(files, cursor?.finished ?? NONE_FINISHED, format.view);
  if (cursor && cursor.name !== basename(files[finished.count]?.path ?? '')) {
    throw cannotResume(`The set of files has changed: ${cursor.name} is gone, or a new file comes before it.`);
  }

  const note = (text: string): void => context.note(text);
  const { title, trailer } = cursor ?? {};
  const margins = new Margins(note, { ...(title && { title }), ...(trailer && { trailer }) });
  const begin = (index: number, position?: At): Promise<OpenFile<Item, At>> =>
    format.open(files[index]!, note, margins, spec?.part, position);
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
        finished = addFinished(finished, previous.source, previous.position().crc);
        drained = false;
        await previous.close();
      }
    },
    cursor: (): Cursor<At> => ({
      version: 1,
      finished,
      name: basename(session.source.path),
      place: session.position(),
      ...margins.lines,
    }),
    summary: () => margins.lines,
    remaining: () => session.remaining(sizes.slice(finished.count + 1).reduce((sum, size) => sum + size, 0)),
    close: () => session.close(),
  };
}

async function partitionFiles<At extends Reached, Part extends Json>(
  patterns: readonly string[],
  format: FileKind<unknown, At, Part>,
  count: number,
  context: ReadContext,
): Promise<Partition[]> {
  const files = await listFiles(patterns);
  if (files.length === 1) {
    const parts = await format.split(files[0]!, (text) => context.note(text), count);
    if (parts.length > 0) {
      return parts.map(({ part, records }) => ({
        spec: { version: 1, files, part } satisfies Spec<Part>,
        estimate: records,
      }));
    }
  }
  // Neighbours share a partition when there are more files than partitions, up to an even share of the bytes.
  const sizes = await sizesOf(files);
  const share = files.length <= count ? 0 : sizes.reduce((sum, size) => sum + size, 0) / count;
  const specs: Spec<Part>[] = [];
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
