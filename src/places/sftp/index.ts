import { requirePeer } from '../remote/peer.js';
import { remotePlace } from '../remote/place.js';

export const sftp = remotePlace(async (origin, options) => {
  requirePeer('ssh2', 'sftp');
  return new (await import('./storage.js')).SftpStorage(origin, options);
});
