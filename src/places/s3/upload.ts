import * as s3 from '@aws-sdk/client-s3';
import { inBlocks } from '../output.js';
import type { Delivery } from '../remote/storage.js';
import { statusOf } from './errors.js';

/** A part but the last needs 5 MiB, and there may be 10,000. */
const [PART_BYTES, MOST_PARTS] = [2 ** 23, 9000];
/** Stored with the object: the draft that it was made from. */
export const MADE_FROM = 'towpath-draft';

type Target = { Bucket: string; Key: string };

/** An earlier owner's can then never complete. Without the right to list them, they are left to a lifecycle rule. */
export async function abortUploads(client: s3.S3Client, { Bucket, Key }: Target): Promise<void> {
  const { Uploads = [] } = await client
    .send(new s3.ListMultipartUploadsCommand({ Bucket, Prefix: Key }))
    .catch((error: Error) => ([403, 501].includes(statusOf(error)!) ? { Uploads: [] } : Promise.reject(error)));
  for (const { UploadId } of Uploads.filter((upload) => upload.Key === Key))
    await abort(client, { Bucket, Key, UploadId });
}

function abort(client: s3.S3Client, upload: s3.AbortMultipartUploadRequest): Promise<unknown> {
  return client
    .send(new s3.AbortMultipartUploadCommand(upload))
    .catch((error: Error) => ([403, 404].includes(statusOf(error)!) ? undefined : Promise.reject(error)));
}

/** Nothing shows under the key until the last call. */
export async function upload(client: s3.S3Client, target: Target, id: string, delivery: Delivery): Promise<void> {
  const { UploadId } = await client.send(
    new s3.CreateMultipartUploadCommand({ ...target, Metadata: { [MADE_FROM]: id } }),
  );
  const own = { ...target, UploadId };
  const Parts: s3.CompletedPart[] = [];
  async function send(Body: Buffer): Promise<void> {
    const PartNumber = Parts.length + 1;
    const { ETag } = await client.send(new s3.UploadPartCommand({ ...own, PartNumber, Body }), {
      abortSignal: delivery.signal,
    });
    Parts.push({ PartNumber, ETag });
  }
  try {
    for await (const part of inBlocks(delivery.content!(), Math.max(PART_BYTES, Math.ceil(delivery.size / MOST_PARTS))))
      await send(part);
    if (Parts.length === 0) await send(Buffer.alloc(0));
    await client.send(new s3.CompleteMultipartUploadCommand({ ...own, MultipartUpload: { Parts } }));
  } catch (error) {
    await abort(client, own).catch(() => undefined);
    throw error;
  }
}
