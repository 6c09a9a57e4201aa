import { type FileHandle, open, readdir, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DataSourceError } from '../../jobs/errors.js';
import type { Sink } from '../contract.js';
import { extended, inBlocks, packed, randomId, sameDigest, segmentName, type SpoolState } from '../output.js';
import { makeFolder, syncFolder } from './folders.js';
import { bytesOf, findSegments, type Segment } from './segments.js';
import type { TargetFile } from './target-file.js';
import { codeOf, ifPresent } from './write-errors.js';

export const REMOVAL = { recursive: true, force: true, maxRetries: 3 };

/**
 * An output on its way to its target. No lock can stop a frozen owner from using its descriptors again, so no file
 * has two writers: each session appends to a segment of its own, and the committed state says which bytes count.
 */
export class Spool implements Sink {
  private segment: { file: FileHandle; path: string; offset: number } | undefined;
  /** What this session made and no state has yet named, so that closing may remove it. */
  private unnamed: string | undefined;
  /** The output was published, and its segments removed, by a session that died before it could say so. */
  private published = false;

  private constructor(
    private readonly target: TargetFile,
    private readonly folder: string,
    private state: SpoolState,
  ) {}

  static async open(target: TargetFile, stepKey: string, state: SpoolState | undefined): Promise<Spool> {
    const spool = new Spool(
      target,
      target.workFolder(stepKey),
      state ?? { draft: randomId(), length: 0, crc: 0, stale: [] },
    );
    if (!state) await spool.beginDraft();
    else if (!(await spool.segments())) await spool.expectPublished();
    return spool;
  }

  /** A committed output that is to be joined to others. It may be gone, if they have been. */
  static committed(target: TargetFile, stepKey: string, state: SpoolState): Spool {
    return new Spool(target, target.workFolder(stepKey), state);
  }

  async append(bytes: Buffer): Promise<void> {
    if (!this.segment) {
      const id = randomId();
      const path = join(this.draft, segmentName(id, this.state.length, this.state.last));
      this.segment = { file: await open(path, 'ax'), path, offset: this.state.length };
      this.unnamed ??= path;
      this.state = { ...this.state, last: id };
    }
    await this.segment.file.appendFile(bytes);
    this.state = { ...this.state, ...extended(this.state, bytes) };
  }

  async checkpoint(): Promise<SpoolState> {
    await this.segment?.file.datasync();
    if (this.unnamed) await syncFolder(this.draft);
    if (this.unnamed === this.draft) await Promise.all([this.folder, dirname(this.folder)].map(syncFolder));
    await this.findStale();
    this.unnamed = undefined;
    return this.state;
  }

  async publish(signal: AbortSignal): Promise<void> {
    await this.removeStale();
    try {
      const segments = this.published ? undefined : await this.segments();
      if (segments) await this.assemble(segments, signal);
      else await this.expectPublished();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
      await this.expectPublished();
    }
    await this.remove();
  }

  /** Comes before publishing, so that an abandoned instance that wakes up has nothing left to rename over our file. */
  async removeStale(): Promise<void> {
    for (const name of this.state.stale) await rm(join(this.folder, name), REMOVAL);
  }

  async remove(): Promise<void> {
    await this.close();
    await rm(this.draft, REMOVAL);
    await this.removeFolderIfEmpty();
  }

  async close(): Promise<void> {
    const { segment, unnamed } = this;
    this.segment = this.unnamed = undefined;
    // What counts has been synced, and a failure here must not hide the one that ended the session.
    await segment?.file.close().catch(() => {});
    if (unnamed) await rm(unnamed, REMOVAL).catch(() => {});
    if (unnamed === this.draft) await this.removeFolderIfEmpty();
  }

  private get draft(): string {
    return join(this.folder, this.state.draft);
  }

  segments(): Promise<Segment[] | undefined> {
    return findSegments(this.draft, this.state.length, this.state.last);
  }

  private async beginDraft(): Promise<void> {
    await makeFolder(this.draft);
    this.unnamed = this.draft;
    await this.findStale();
  }

  private async findStale(): Promise<void> {
    const names = (await ifPresent(readdir(this.folder))) ?? [];
    this.state = { ...this.state, stale: names.filter((name) => name !== this.state.draft) };
  }

  private async assemble(segments: Segment[], signal: AbortSignal): Promise<void> {
    if (this.segment?.offset === 0 && !this.target.packing) {
      await this.segment.file.datasync();
      return this.target.replaceWith(this.segment.path);
    }
    await this.replaceTarget(
      packed(() => this.verified(segments), [this.state], this.target.packing),
      signal,
    );
  }

  /** Stages `content` in its own folder, and gives that the final name. */
  async replaceTarget(content: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    const staged = join(this.draft, `${randomId()}.joined`);
    const file = await open(staged, 'wx');
    try {
      await this.target.stage(file, content, signal).finally(() => file.close());
      await this.target.replaceWith(staged);
    } finally {
      await rm(staged, { force: true });
    }
  }

  async *verified(segments: Segment[]): AsyncGenerator<Buffer> {
    let found = { length: 0, crc: 0 };
    for await (const block of inBlocks(bytesOf(segments))) {
      found = extended(found, block);
      yield block;
    }
    if (!sameDigest(found, this.state)) throw this.lost();
  }

  private async expectPublished(): Promise<void> {
    this.published ||= await this.target.holds(this.state);
    if (!this.published) throw this.lost();
  }

  lost(): DataSourceError {
    return new DataSourceError(
      `Cannot go on writing ${this.target.path}: the part already written, in ${this.folder}, is missing or damaged. ` +
        'Every worker must see that folder. Put it back and run again to resume, or begin anew with --from-start.',
    );
  }

  private async removeFolderIfEmpty(): Promise<void> {
    await rmdir(this.folder).catch(() => {});
  }
}
