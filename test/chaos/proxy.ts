// Stands between one worker and Postgres, on the loopback address. It sees which chunks are open, and cuts connections.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { LOOPBACK } from '../../src/embedded/ports.js';

function simpleQuery(text: string) {
  const message = Buffer.from(`Q....${text}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

const [COMMIT, ROLLBACK] = [simpleQuery('commit'), simpleQuery('rollback')];
/** How a chunk or tasklet begins. A step's name starts with its job's. */
const CHUNK_BEGINS = /begin; select pg_advisory_xact_lock_shared[^]* step = '(\w+)/;

interface Connection {
  worker: Socket;
  server: Socket;
  /** The job whose chunk is open on it. */
  job?: string;
  isHalfOpen?: boolean;
}

export class Proxy {
  /** How many chunks have sent their COMMIT. */
  commits = 0;
  /** Cuts the connection of the next chunk to commit: before Postgres gets the COMMIT, or once it has answered it. */
  trap: { lose: 'commit' | 'answer'; sprung(): void } | undefined;
  private readonly connections = new Set<Connection>();
  private readonly listener = createServer({ noDelay: true }, (worker) => this.accept(worker));

  constructor(private readonly postgresPort: number) {}

  async listen() {
    await once(this.listener.listen(0, LOOPBACK), 'listening');
    return (this.listener.address() as AddressInfo).port;
  }

  /** A job for each chunk that is open now. */
  get openChunks() {
    return [...this.connections].flatMap(({ job }) => job ?? []);
  }

  cutAll() {
    for (const { worker } of this.connections) worker.destroy();
  }

  /** Cuts the worker's side of each open chunk. Postgres is not told, and keeps the transaction and its locks. */
  cutHalf() {
    for (const connection of this.connections) {
      if (!connection.job) continue;
      connection.isHalfOpen = true;
      connection.worker.destroy();
    }
  }

  close() {
    this.listener.close();
    this.cutAll();
    for (const { server } of this.connections) server.destroy();
  }

  private accept(worker: Socket) {
    const server = connect({ port: this.postgresPort, host: LOOPBACK, noDelay: true });
    const connection: Connection = { worker, server };
    let onAnswer: (() => void) | undefined;
    this.connections.add(connection);

    worker.on('data', (bytes) => {
      const isCommit = connection.job !== undefined && bytes.includes(COMMIT);
      if (isCommit || bytes.includes(ROLLBACK)) connection.job = undefined;
      else connection.job ??= CHUNK_BEGINS.exec(bytes.toString('latin1'))?.[1];
      if (isCommit) this.commits++;
      const trap = isCommit ? this.trap : undefined;
      if (trap) {
        this.trap = undefined;
        const spring = () => (worker.destroy(), trap.sprung());
        if (trap.lose === 'commit') return spring();
        onAnswer = spring;
      }
      server.write(bytes);
    });
    server.on('data', (bytes) => (onAnswer ? onAnswer() : worker.write(bytes)));

    // An error is followed by `close`.
    for (const socket of [worker, server]) socket.on('error', () => {});
    worker.on('close', () => {
      connection.job = undefined;
      if (!connection.isHalfOpen) server.destroy();
    });
    server.on('close', () => {
      this.connections.delete(connection);
      worker.end();
    });
  }
}
