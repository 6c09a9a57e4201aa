// A zip file stands for the files in it, and is a folder to a longer path: feed.zip/prices.csv.
import picomatch from 'picomatch';
import type { Entry } from 'yauzl';
import { DataSourceError } from '../../jobs/errors.js';
import type { ByteRanges, Source } from '../contract.js';
import { Scratch } from '../scratch.js';
import { Archive } from './archive.js';

/** Beyond `ALWAYS_BYTES`, what is packed more tightly is taken for a bomb. Data seldom passes 30. */
const [MAX_RATIO, ALWAYS_BYTES] = [200, 2 ** 26];
const MAX_REMEMBERED = 1000;
const KEPT_MS = 30_000;

/** The entries, by path and stamp, that have been read whole and found sound. */
const sound = new Set<string>();
const directories = new Map<string, Archive['entries']>();

async function entriesOf(archive: Source): Promise<Archive['entries']> {
  const id = `${archive.path}\0${archive.stamp}`;
  if (!directories.has(id)) {
    const opened = await Archive.open(archive);
    await opened.close();
    checkSize(archive, [...opened.entries.values()].flat());
    directories.clear();
    directories.set(id, opened.entries);
    return opened.entries;
  }
  return directories.get(id)!;
}

/** By the sizes that it claims, which each entry is held to. Entries may overlap, so all count together. */
export function checkSize({ path, size }: Source, entries: Entry[]): void {
  const inflated = entries.reduce((sum, { uncompressedSize }) => sum + uncompressedSize, 0);
  const ratio = Number(process.env.TOWPATH_MAX_ZIP_RATIO) || MAX_RATIO;
  if (inflated <= ALWAYS_BYTES || inflated <= size * ratio) return;
  const found = Math.ceil(inflated / size);
  throw new DataSourceError(
    `${path} would unpack to ${found} times its size, and ${ratio} is the limit. If you trust it, set TOWPATH_MAX_ZIP_RATIO=${found}.`,
  );
}

const some = (names: Iterable<string>): string =>
  [...names]
    .slice(0, 10)
    .map((name) => JSON.stringify(name))
    .join(', ');

/** The paths of the files that `pattern` matches in it, or of all. */
export async function listArchive(archive: Source, pattern: string | undefined): Promise<string[]> {
  const entries = await entriesOf(archive);
  if (pattern === undefined && entries.size === 1) return [archive.path];
  const all = [...entries.keys()];
  const names =
    pattern === undefined
      ? all
      : entries.has(pattern)
        ? [pattern]
        : all.filter((name) => picomatch.isMatch(name, pattern));
  if (names.length > 0) return names.map((name) => `${archive.path}/${name}`);
  throw new DataSourceError(
    entries.size === 0
      ? `${archive.path} holds no file.`
      : `No file in ${archive.path} matches ${pattern}. It holds ${some(all)}.`,
  );
}

/** Without `given`, its only file. */
export async function sourceIn(archive: Source, given: string | undefined): Promise<Source> {
  const entries = await entriesOf(archive);
  const [first] = entries.keys();
  if (first === undefined) throw new DataSourceError(`${archive.path} holds no file.`);
  const name = given ?? (entries.size === 1 ? first : undefined);
  const [entry, twin] = entries.get(name!) ?? [];
  if (twin) throw new DataSourceError(`${archive.path} holds two files named ${some([name!])}. Unpack it first.`);
  if (!entry)
    throw new DataSourceError(
      `${archive.path} holds ${some(entries.keys())}. Name one of them, as in ${some([`${archive.path}/${first}`])}.`,
    );

  const path = given === undefined ? archive.path : `${archive.path}/${given}`;
  const size = entry.uncompressedSize;
  async function* derive(reach: (share: number) => void): AsyncGenerator<Buffer, undefined> {
    const opened = await Archive.open(archive);
    try {
      const id = `${path}\0${archive.stamp}`;
      // No record is loaded from a file that turns out to be damaged.
      if (!sound.has(id)) for await (const block of opened.content(entry!)) void block;
      if (sound.size >= MAX_REMEMBERED) sound.clear();
      sound.add(id);
      let done = 0;
      for await (const block of opened.content(entry!)) {
        reach((done += block.length) / size);
        yield block;
      }
    } finally {
      await opened.close();
    }
  }
  const stamp = `zip:${size}:${entry.crc32}`;
  return { path, name: name!, size, stamp, derive, open: () => unpacked(path, stamp, derive) };
}

const copies = new Map<string, { bytes: Promise<Scratch>; timer?: NodeJS.Timeout }>();

/** For a format that is not read from its top. The copy waits a while for the next slice. */
async function unpacked(path: string, stamp: string, derive: NonNullable<Source['derive']>): Promise<ByteRanges> {
  async function unpack(): Promise<Scratch> {
    const scratch = new Scratch(path, 0);
    for await (const block of derive(() => undefined)) scratch.append(block);
    return scratch;
  }
  const id = `${path}\0${stamp}`;
  const copy = copies.get(id) ?? { bytes: unpack() };
  copies.set(id, copy);
  clearTimeout(copy.timer);
  const bytes = await copy.bytes.catch((error: unknown) => {
    copies.delete(id);
    throw error;
  });
  return {
    read: (offset, length) =>
      Promise.resolve(offset < bytes.length ? Buffer.from(bytes.read(offset, length)) : undefined),
    close() {
      clearTimeout(copy.timer);
      copy.timer = setTimeout(() => copies.delete(id), KEPT_MS).unref();
      return Promise.resolve();
    },
  };
}
