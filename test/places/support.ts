import { afterAll, beforeAll } from 'vitest';
import { unique } from '../support/engine.js';
import { needs } from '../support/optional.js';
import { MINIO, Minio, SSHD, Sshd } from '../support/remote-servers.js';

export const REMOTES = [
  { scheme: 's3', Server: Minio, needs: needs(MINIO) },
  { scheme: 'sftp', Server: Sshd, needs: needs(SSHD) },
];

/** A server for a suite. `places` comes to allow each folder that is made on it. */
export function useServer(Server) {
  const site = {
    server: undefined,
    places: {},
    async emptyFolder() {
      const folder = await site.server.emptyFolder(unique('folder').replace('_', '-'));
      site.places[folder.path()] = site.server.options();
      return folder;
    },
  };
  beforeAll(async () => void (site.server = await new Server().start()));
  afterAll(() => site.server.stop());
  return site;
}
