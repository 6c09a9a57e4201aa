import { S3Client } from '@aws-sdk/client-s3';
import { sha256 } from '../../jobs/identity.js';
import type { PlaceOptions } from '../../jobs/places.js';

/** In milliseconds. */
export const SILENCE = 30_000;

const clients = new Map<string, S3Client>();

export function clientFor({ endpoint: own, region: named, credentials }: PlaceOptions): S3Client {
  const { env } = process;
  const endpoint = own || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || undefined;
  // A bucket elsewhere answers with its region, which is then followed.
  const region = named || env.AWS_REGION || env.AWS_DEFAULT_REGION || (env.AWS_PROFILE ? undefined : 'us-east-1');
  const id = sha256(endpoint, region, credentials);
  if (!clients.has(id)) {
    const client = new S3Client({
      ...{ endpoint, region, credentials: credentials && { ...credentials } },
      followRegionRedirects: true,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: SILENCE },
      // Other services have no name for each bucket, and some know none of the newer checksums.
      ...(endpoint && {
        forcePathStyle: true,
        requestChecksumCalculation: 'WHEN_REQUIRED',
        responseChecksumValidation: 'WHEN_REQUIRED',
      }),
    });
    clients.set(id, client);
  }
  return clients.get(id)!;
}
