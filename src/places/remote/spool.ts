import type { Packing, Sink } from '../contract.js';
import { extended, randomId, segmentName, type SpoolState } from '../output.js';
import { BEGUN, Draft } from './draft.js';
import { publish } from './publish.js';
import type { Appender, Storage } from './storage.js';

/** Gathers an output beside its target, so that workers share no disk. As on a disk, no segment has two writers. */
export class RemoteSpool implements Sink {
  private segment: Appender | undefined;
  /** The keys that this session has made. */
  private readonly own: string[] = [];
  /** How many of them a state has named. */
  private named = 0;

  private constructor(
    private readonly storage: Storage,
    private readonly key: string,
    private readonly draft: Draft,
    private readonly packing: Packing | undefined,
    /** The segments were gone at the start. Publishing tells whether they had been delivered. */
    private readonly wasGone: boolean,
  ) {}

  static async open(
    storage: Storage,
    key: string,
    stepKey: string,
    state: SpoolState | undefined,
    packing?: Packing,
  ): Promise<RemoteSpool> {
    const draft = new Draft(storage, key, stepKey, state ?? { draft: randomId(), length: 0, crc: 0, stale: [] });
    const spool = new RemoteSpool(storage, key, draft, packing, !!state && !(await draft.segments()));
    if (state) return spool;
    await storage.makeFolder(draft.folder);
    const mark = await spool.create(BEGUN);
    await mark.sync().finally(() => mark.close());
    return spool;
  }

  async append(bytes: Buffer): Promise<void> {
    const { draft } = this;
    if (this.wasGone) throw draft.lost();
    if (!this.segment || this.segment.isFull) {
      await this.segment?.sync();
      const id = randomId();
      this.segment = await this.create(segmentName(id, draft.state.length, draft.state.last));
      draft.state = { ...draft.state, last: id };
    }
    await this.segment.append(bytes);
    draft.state = { ...draft.state, ...extended(draft.state, bytes) };
  }

  async checkpoint(): Promise<SpoolState> {
    const { draft } = this;
    if (this.wasGone) return draft.state;
    await this.segment?.sync();
    const [isBegun, drafts] = await Promise.all([draft.isBegun(), this.storage.entries(draft.work)]);
    // A successor has finished, and would not clear up what this owner has added since.
    if (!isBegun) throw draft.lost();
    this.named = this.own.length;
    const stale = drafts.map(({ name }) => name).filter((name) => name !== draft.state.draft);
    return (draft.state = { ...draft.state, stale });
  }

  async publish(signal: AbortSignal): Promise<void> {
    await this.close();
    await publish(this.storage, this.key, [this.draft], signal, this.packing);
  }

  async close(): Promise<void> {
    const { storage, draft, segment } = this;
    const unnamed = this.own.splice(this.named);
    this.segment = undefined;
    await segment?.close();
    if (unnamed.length > 0)
      await (unnamed[0] === draft.folder + BEGUN ? draft.remove() : storage.remove(unnamed)).catch(() => undefined);
  }

  private create(name: string): Promise<Appender> {
    this.own.push(this.draft.folder + name);
    return this.storage.create(this.draft.folder + name);
  }
}
