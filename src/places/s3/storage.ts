import type { Readable } from 'node:stream';
import * as s3 from '@aws-sdk/client-s3';
import { ConnectionLostError } from '../../jobs/errors.js';
import type { PlaceOptions } from '../../jobs/places.js';
import { changedWhileRead } from '../contract.js';
import type { Appender, Delivery, Entry, Storage, Version } from '../remote/storage.js';
import { inWindows } from '../remote/windows.js';
import { clientFor, SILENCE } from './client.js';
import { judged, statusOf } from './errors.js';
import { abortUploads, MADE_FROM, upload } from './upload.js';

/** An object cannot be added to, so a segment is held until it has so many bytes, or its chunk commits. */
const SEGMENT_BYTES = 2 ** 23;
const REMOVED_AT_ONCE = 16;
const MAX_COPIED_BYTES = 5e9;

export class S3Storage implements Storage {
  readonly isCollectedFrom = false;
  private readonly client: s3.S3Client;

  constructor(
    private readonly Bucket: string,
    options: PlaceOptions,
  ) {
    this.client = clientFor(options);
  }

  urlOf(key: string): string {
    return `s3://${this.Bucket}/${key}`;
  }

  async look(key: string): Promise<Version | undefined> {
    const head = await this.head(key);
    if (!head) return undefined;
    const { ContentLength: size = 0, ETag, LastModified } = head;
    const arrivedAt = Number(LastModified);
    const open: Version['open'] = () => Promise.resolve(inWindows(size, (from, to) => this.fetch(key, ETag, from, to)));
    return { size, stamp: `${size}:${ETag}`, sighting: { version: `${size}:${ETag}:${arrivedAt}`, arrivedAt }, open };
  }

  entries(folder: string, start = ''): Promise<Entry[]> {
    return this.asking(folder, async () => {
      const entries: Entry[] = [];
      const request = { Bucket: this.Bucket, Prefix: folder + start, Delimiter: '/' };
      for await (const { Contents = [], CommonPrefixes = [] } of s3.paginateListObjectsV2(
        { client: this.client },
        request,
      )) {
        for (const { Key, Size = 0 } of Contents)
          entries.push({ name: Key!.slice(folder.length), isFolder: false, size: Size });
        for (const { Prefix } of CommonPrefixes)
          entries.push({ name: Prefix!.slice(folder.length, -1), isFolder: true, size: 0 });
      }
      // A console marks a folder by an object of its name.
      return entries.filter(({ name }) => name !== '');
    });
  }

  makeFolder(): Promise<void> {
    return Promise.resolve();
  }

  removeFolder(): Promise<void> {
    return Promise.resolve();
  }

  create(Key: string): Promise<Appender> {
    const held: Buffer[] = [];
    let size = 0;
    let stored: Promise<unknown> | undefined;
    const store = (): Promise<unknown> =>
      this.asking(Key, () =>
        this.client.send(new s3.PutObjectCommand({ Bucket: this.Bucket, Key, Body: Buffer.concat(held.splice(0)) })),
      );
    return Promise.resolve({
      get isFull() {
        return !!stored || size >= SEGMENT_BYTES;
      },
      append(bytes) {
        held.push(Buffer.from(bytes));
        size += bytes.length;
        return Promise.resolve();
      },
      sync: async () => void (await (stored ??= store())),
      close: () => Promise.resolve(),
    });
  }

  async move(from: string, Key: string): Promise<boolean> {
    const { ContentLength = Infinity, ETag } = (await this.head(from)) ?? {};
    if (ContentLength > MAX_COPIED_BYTES) return false;
    const CopySource = `${this.Bucket}/${from}`.split('/').map(encodeURIComponent).join('/');
    await this.asking(Key, () =>
      this.client.send(new s3.CopyObjectCommand({ Bucket: this.Bucket, Key, CopySource, CopySourceIfMatch: ETag })),
    );
    // Another file may have taken its name while it was being copied.
    if ((await this.head(from))?.ETag === ETag) await this.remove([from]);
    return true;
  }

  /** One by one, since some services refuse the request for many. */
  async remove(keys: string[]): Promise<void> {
    const remove = (Key: string): Promise<unknown> =>
      this.asking(Key, () => this.client.send(new s3.DeleteObjectCommand({ Bucket: this.Bucket, Key })));
    for (let from = 0; from < keys.length; from += REMOVED_AT_ONCE)
      await Promise.all(keys.slice(from, from + REMOVED_AT_ONCE).map(remove));
  }

  deliver(Key: string, delivery: Delivery): Promise<boolean> {
    const id = delivery.draft.split('/').at(-2)!;
    const target = { Bucket: this.Bucket, Key };
    const isOurs = async (): Promise<boolean> => (await this.head(Key))?.Metadata?.[MADE_FROM] === id;
    return this.asking(Key, async () => {
      await abortUploads(this.client, target);
      if (!(await isOurs())) {
        if (!delivery.content) return false;
        await upload(this.client, target, id, delivery).catch(async (error: Error) => {
          if (error.name !== 'NoSuchUpload') throw error;
          // The SDK has repeated a completion whose answer was lost, or else another owner has begun its own.
          if (!(await isOurs())) throw new ConnectionLostError(`The upload of ${this.urlOf(Key)} was aborted`);
        });
      }
      await delivery.removeSegments();
      return true;
    });
  }

  private head(Key: string): Promise<s3.HeadObjectOutput | undefined> {
    const unlessAbsent = (error: Error): Promise<never> | undefined =>
      statusOf(error) === 404 ? undefined : Promise.reject(error);
    return this.asking(Key, () =>
      this.client.send(new s3.HeadObjectCommand({ Bucket: this.Bucket, Key })).catch(unlessAbsent),
    );
  }

  private fetch(Key: string, IfMatch: string | undefined, from: number, to: number): Promise<Buffer> {
    return this.asking(Key, async () => {
      const request = new s3.GetObjectCommand({ Bucket: this.Bucket, Key, IfMatch, Range: `bytes=${from}-${to - 1}` });
      const { Body, ETag } = await this.client.send(request).catch((error: Error) => {
        throw [404, 412, 416].includes(statusOf(error)!) ? changedWhileRead(this.urlOf(Key)) : error;
      });
      const body = Body as Readable;
      const cut = new ConnectionLostError(`No connection to S3 for ${this.urlOf(Key)}: its answer broke off`);
      const timer = setTimeout(() => body.destroy(cut), SILENCE);
      try {
        if (ETag !== IfMatch) throw changedWhileRead(this.urlOf(Key));
        const pieces: Buffer[] = [];
        for await (const piece of body) pieces.push((timer.refresh(), piece as Buffer));
        const bytes = Buffer.concat(pieces);
        if (bytes.length !== to - from) throw cut;
        return bytes;
      } finally {
        clearTimeout(timer);
        body.destroy();
      }
    });
  }

  private asking<T>(key: string, work: () => Promise<T>): Promise<T> {
    return work().catch((error: unknown) => {
      throw judged(this.urlOf(key), error);
    });
  }
}
