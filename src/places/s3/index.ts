import { requirePeer } from '../remote/peer.js';
import { remotePlace } from '../remote/place.js';

export const s3 = remotePlace(async (bucket, options) => {
  requirePeer('@aws-sdk/client-s3', 's3');
  return new (await import('./storage.js')).S3Storage(bucket, options);
});
