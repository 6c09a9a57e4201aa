// Stands between one worker and its database. It sees which chunks are open, and breaks their connections.
import { simpleQuery, TcpProxy, type Wire } from '../support/tcp-proxy.js';

const [COMMIT, ROLLBACK] = [simpleQuery('commit'), simpleQuery('rollback')];
/** How a chunk or tasklet begins. A step's name starts with its job's. */
const CHUNK_BEGINS = /begin[ ;][^]*pg_advisory_xact_lock_shared[^]*"step" = '(\w+)/;

export class Proxy extends TcpProxy {
  /** How many chunks have sent their COMMIT. */
  commits = 0;
  /** Cuts the connection of the next chunk to commit: before Postgres gets the COMMIT, or once it has answered it. */
  trap: { lose: 'commit' | 'answer'; sprung(): void } | undefined;
  /** The job whose chunk was last begun on a wire, until it commits or rolls back. */
  private readonly jobs = new WeakMap<Wire, string>();
  private readonly atAnswer = new WeakMap<Wire, () => void>();

  /** A job for each chunk that is open now. */
  get openChunks() {
    return this.chunkWires.map((wire) => this.jobs.get(wire)!);
  }

  /** Cuts the worker's side of each open chunk. Postgres is not told, and keeps the transaction and its locks. */
  cutHalf() {
    for (const wire of this.chunkWires) {
      wire.stall();
      wire.client.destroy();
    }
  }

  override onRequest = (bytes: Buffer, wire: Wire) => {
    const isCommit = this.jobs.has(wire) && bytes.includes(COMMIT);
    if (isCommit || bytes.includes(ROLLBACK)) this.jobs.delete(wire);
    else if (!this.jobs.has(wire)) {
      const job = CHUNK_BEGINS.exec(bytes.toString('latin1'))?.[1];
      if (job) this.jobs.set(wire, job);
    }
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
