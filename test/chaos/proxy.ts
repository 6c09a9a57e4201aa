// Stands between one worker and its database. It sees which chunks are open, and breaks their connections.
import { TcpProxy, type Wire } from '../support/tcp-proxy.js';
import type { Protocol } from './databases/contract.js';

export class Proxy extends TcpProxy {
  /** How many chunks have sent their COMMIT. */
  commits = 0;
  /** Cuts the connection of the next chunk to commit: before the server gets the COMMIT, or once it has answered it. */
  trap: { lose: 'commit' | 'answer'; sprung(): void } | undefined;
  /** The job whose chunk was last begun on a wire, until it commits or rolls back. */
  private readonly jobs = new WeakMap<Wire, string>();
  private readonly atAnswer = new WeakMap<Wire, () => void>();

  constructor(
    target: number,
    private readonly protocol: Protocol,
  ) {
    super(target);
  }

  /** A job for each chunk that is open now. */
  get openChunks() {
    return this.chunkWires.map((wire) => this.jobs.get(wire)!);
  }

  /** Cuts the worker's side of each open chunk. The server is not told, and keeps the transaction and its locks. */
  cutHalf() {
    for (const wire of this.chunkWires) {
      wire.stall();
      wire.client.destroy();
    }
  }

  override onRequest = (bytes: Buffer, wire: Wire) => {
    const text = bytes.toString('latin1');
    const isCommit = this.jobs.has(wire) && this.protocol.commit.test(text);
    if (isCommit || bytes.includes(this.protocol.rollback)) this.jobs.delete(wire);
    // One request may end a chunk and begin the next.
    const job = !this.jobs.has(wire) && this.protocol.chunkBegins.exec(text)?.[1];
    if (job) this.jobs.set(wire, job);
    if (!isCommit) return;
    this.commits++;
    const { trap } = this;
    if (!trap) return;
    this.trap = undefined;
    const spring = () => (wire.cut(), trap.sprung());
    if (trap.lose === 'commit') spring();
    else this.atAnswer.set(wire, spring);
  };

  override onAnswer = (_: Buffer, wire: Wire) => this.atAnswer.get(wire)?.();

  private get chunkWires() {
    return [...this.wires].filter((wire) => this.jobs.has(wire) && !wire.isStalled && wire.client.writable);
  }
}
