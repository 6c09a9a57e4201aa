import { DataSourceError } from '../../jobs/errors.js';
import { chainOf, extended, inBlocks, sameDigest, type SpoolState, workFolderName } from '../output.js';
import { contentOf, removeAll, type Storage } from './storage.js';

/** Stands in a draft from its beginning, since a bucket has no empty folders. */
export const BEGUN = 'begun';

export interface Segment {
  key: string;
  /** How much of it counts. */
  length: number;
}

export function workFolderOf(key: string, stepKey: string): string {
  const at = key.lastIndexOf('/') + 1;
  return `${key.slice(0, at)}${workFolderName(key.slice(at), stepKey)}/`;
}

/** The hidden folder in which an instance gathers one output. */
export class Draft {
  readonly work: string;
  readonly folder: string;

  constructor(
    private readonly storage: Storage,
    private readonly target: string,
    stepKey: string,
    public state: SpoolState,
  ) {
    this.work = workFolderOf(target, stepKey);
    this.folder = `${this.work}${state.draft}/`;
  }

  /** Undefined if one is lost, or they have been delivered. */
  async segments(): Promise<Segment[] | undefined> {
    const sizes = new Map((await this.storage.entries(this.folder)).map(({ name, size }) => [name, size]));
    const chain = sizes.has(BEGUN) ? chainOf([...sizes.keys()], this.state.length, this.state.last) : undefined;
    if (!chain?.every(({ name, length }) => sizes.get(name)! >= length)) return undefined;
    return chain.map(({ name, length }) => ({ key: this.folder + name, length }));
  }

  async isBegun(): Promise<boolean> {
    return (await this.storage.look(this.folder + BEGUN)) !== undefined;
  }

  verified(segments: Segment[]): AsyncIterable<Buffer> {
    return inBlocks(this.bytesOf(segments));
  }

  /** The mark goes first, so that whoever comes later finds nothing to deliver. */
  async removeSegments(): Promise<void> {
    await this.storage.remove([this.folder + BEGUN]);
    const entries = await this.storage.entries(this.folder);
    await this.storage.remove(
      entries.filter(({ name }) => /^\w+\.\d+\./.test(name)).map(({ name }) => this.folder + name),
    );
  }

  /** Comes before delivering, so that an abandoned instance that wakes up has nothing left to put over our file. */
  async removeStale(): Promise<void> {
    for (const name of this.state.stale) await removeAll(this.storage, `${this.work}${name}/`);
  }

  async remove(): Promise<void> {
    await removeAll(this.storage, this.folder);
    await this.storage.removeFolder(this.work);
  }

  lost(): DataSourceError {
    const { storage, target, work } = this;
    return new DataSourceError(
      `Cannot go on writing ${storage.urlOf(target)}: the part already written, in ${storage.urlOf(work)}, is missing or ` +
        'damaged. Put it back and run again to resume, or begin anew with --from-start.',
    );
  }

  private async *bytesOf(segments: Segment[]): AsyncGenerator<Buffer> {
    let found = { length: 0, crc: 0 };
    for (const { key, length } of segments) {
      const version = await this.storage.look(key);
      if (typeof version !== 'object') throw this.lost();
      for await (const block of contentOf(version, length)) {
        found = extended(found, block);
        yield block;
      }
    }
    if (!sameDigest(found, this.state)) throw this.lost();
  }
}
