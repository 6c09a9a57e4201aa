import type { LocalServers } from '../../embedded/index.js';
import { say } from '../terminal/output.js';
import type { Addresses, Wanted } from './messages.js';

/** Keeps the local servers up from one version of the configuration to the next, which may want others. */
export class HeldServers {
  private readonly held = new Map<string, Promise<LocalServers>>();

  constructor(private readonly ephemeral: boolean | undefined) {}

  async addresses(wanted: Wanted): Promise<Addresses> {
    const key = JSON.stringify(wanted);
    if (!this.held.has(key)) this.held.set(key, this.acquire(wanted, key));
    const { databaseUrl, temporalAddress, uiUrl } = await this.held.get(key)!;
    return { databaseUrl, temporalAddress, uiUrl };
  }

  async release(): Promise<void> {
    for (const servers of this.held.values()) await (await servers.catch(() => undefined))?.release();
  }

  private async acquire(wanted: Wanted, key: string): Promise<LocalServers> {
    const { acquireServers } = await import('../../embedded/index.js');
    return acquireServers({ ...wanted, ephemeral: this.ephemeral, onNotice: say }).catch((error: unknown) => {
      this.held.delete(key);
      throw error;
    });
  }
}
