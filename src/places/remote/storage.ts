// A remote place can be built from less than the whole contract: it gives a `Storage`, and this folder makes the rest.
import type { ByteRanges, Sighting } from '../contract.js';

export interface Entry {
  name: string;
  isFolder: boolean;
  size: number;
}

export interface Version {
  size: number;
  /** As `Source.stamp`. */
  stamp: string;
  sighting: Sighting;
  open(): Promise<ByteRanges>;
}

/** A new file that is being written. */
export interface Appender {
  /** Whether it takes no more. */
  readonly isFull: boolean;
  append(bytes: Buffer): Promise<void>;
  /** Makes what it has durable. */
  sync(): Promise<void>;
  /** Never fails. */
  close(): Promise<void>;
}

export interface Delivery {
  /** The folder that holds this output's first segments, and is removed afterwards. */
  draft: string;
  /** As it is to stand under the final name. Absent if the segments are gone. */
  content: (() => AsyncIterable<Buffer>) | undefined;
  /** About how many bytes it has. */
  size: number;
  /** Whether all segments are still there. */
  isWhole: () => Promise<boolean>;
  removeSegments(): Promise<void>;
  signal: AbortSignal;
}

/**
 * One bucket or host. A key is a path within it, and a folder's ends in a slash, but for the top's, which is empty. An
 * outage is a `ConnectionLostError`, and any other trouble a `DataSourceError`.
 */
export interface Storage {
  /** Whether a file that is missing after its segments have gone was delivered, and has been collected since. */
  readonly isCollectedFrom: boolean;
  urlOf(key: string): string;
  look(key: string): Promise<Version | 'folder' | undefined>;
  /** None if there is no such folder. It may leave out names that do not begin with `start`. */
  entries(folder: string, start?: string): Promise<Entry[]>;
  makeFolder(folder: string): Promise<void>;
  create(key: string): Promise<Appender>;
  /** As `Place.rename`. */
  move(from: string, to: string): Promise<boolean>;
  /** Passes over what is not there. */
  remove(keys: string[]): Promise<void>;
  /** Leaves it if it is not empty. */
  removeFolder(folder: string): Promise<void>;
  /** Gives the output its name, once, whoever else tries. Returns false if it found nothing to deliver. */
  deliver(key: string, delivery: Delivery): Promise<boolean>;
}

export async function* contentOf(version: Pick<Version, 'open'>, length = Infinity): AsyncGenerator<Buffer> {
  const ranges = await version.open();
  try {
    for (
      let offset = 0, block;
      offset < length && (block = await ranges.read(offset, Math.min(2 ** 20, length - offset)));
      offset += block.length
    )
      yield block;
  } finally {
    await ranges.close();
  }
}

/** Removes a folder with all that is in it. Says whether there was anything. */
export async function removeAll(storage: Storage, folder: string): Promise<boolean> {
  const entries = await storage.entries(folder);
  for (const { name, isFolder } of entries) if (isFolder) await removeAll(storage, `${folder}${name}/`);
  await storage.remove(entries.filter(({ isFolder }) => !isFolder).map(({ name }) => folder + name));
  await storage.removeFolder(folder);
  return entries.length > 0;
}
