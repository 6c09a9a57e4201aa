import { DataSourceError } from '../../jobs/errors.js';
import type { Packing } from '../contract.js';
import { isOutput, packed } from '../output.js';
import { Draft, type Segment } from './draft.js';
import { contentOf, type Storage } from './storage.js';

/** Publishes drafts, and bytes between them, as one file. At least one part is a draft. */
export async function publish(
  storage: Storage,
  key: string,
  parts: readonly (Draft | Buffer)[],
  signal: AbortSignal,
  packing: Packing | undefined,
): Promise<void> {
  const drafts = parts.filter((part) => part instanceof Draft);
  const digests = parts.map((part) => (part instanceof Draft ? part.state : { length: part.length }));
  async function findAll(): Promise<Segment[][] | undefined> {
    const all = [];
    for (const draft of drafts) all.push(await draft.segments());
    return all.every((segments) => !!segments) ? all : undefined;
  }

  async function deliver(segments: Segment[][] | undefined): Promise<boolean> {
    async function* content(): AsyncGenerator<Buffer> {
      for (const part of parts) yield* part instanceof Draft ? part.verified(segments![drafts.indexOf(part)]!) : [part];
    }
    return storage.deliver(key, {
      draft: drafts[0]!.folder,
      content: segments && (() => packed(content, digests, packing)),
      size: digests.reduce((sum, { length }) => sum + length, 0),
      isWhole: async () => !!(await findAll()),
      async removeSegments() {
        for (const draft of drafts) await draft.removeSegments();
      },
      signal,
    });
  }

  async function wasDelivered(): Promise<boolean> {
    const version = await storage.look(key);
    if (typeof version === 'object') return isOutput(contentOf(version), digests, packing);
    // A draft that still has its mark was damaged, not delivered.
    for (const draft of drafts) if (await draft.isBegun()) return false;
    return storage.isCollectedFrom && !version;
  }

  for (const draft of drafts) await draft.removeStale();
  const isDelivered = await deliver(await findAll()).catch(async (error: unknown) => {
    // Another owner may have delivered them meanwhile, and begun to clear up.
    if (!(error instanceof DataSourceError) || (await findAll())) throw error;
    return deliver(undefined);
  });
  if (!isDelivered && !(await wasDelivered())) throw drafts[0]!.lost();
  for (const draft of drafts) await draft.remove();
}
