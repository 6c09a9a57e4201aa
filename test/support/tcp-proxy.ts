// The network between two programs on the loopback address, for a test to break.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { LOOPBACK } from '../../src/embedded/ports.js';

/** One connection through the proxy. */
export class Wire {
  isStalled = false;

  constructor(
    readonly client: Socket,
    readonly server: Socket,
  ) {}

  /** From now on nothing passes, not even the news that one side has closed. */
  stall() {
    this.isStalled = true;
    this.client.pause();
    this.server.pause();
  }

  cut() {
    this.client.destroy();
    this.server.destroy();
  }
}

type Tap = (bytes: Buffer, wire: Wire) => void;

export class TcpProxy {
  port = 0;
  readonly wires = new Set<Wire>();
  /** Each sees bytes before they pass. If it stalls or cuts the wire, they do not. */
  onRequest: Tap | undefined;
  onAnswer: Tap | undefined;
  private readonly listener = createServer({ noDelay: true, allowHalfOpen: true }, (client) => this.accept(client));

  /** `target` is the port that new connections lead to, and may be changed. */
  constructor(public target: number) {}

  async listen() {
    await once(this.listener.listen(0, LOOPBACK), 'listening');
    this.port = (this.listener.address() as AddressInfo).port;
    return this;
  }

  /** Stalls the connections that there are. New ones work. */
  stall() {
    for (const wire of this.wires) wire.stall();
  }

  cut() {
    for (const wire of this.wires) wire.cut();
  }

  close() {
    this.listener.close();
    this.cut();
  }

  private accept(client: Socket) {
    const server = connect({ port: this.target, host: LOOPBACK, noDelay: true, allowHalfOpen: true });
    const wire = new Wire(client, server);
    this.wires.add(wire);
    for (const [from, to, tap] of [
      [client, server, 'onRequest'],
      [server, client, 'onAnswer'],
    ] as const) {
      from.on('data', (bytes) => {
        this[tap]?.(bytes, wire);
        if (!wire.isStalled && to.writable) to.write(bytes);
      });
      // An error is followed by `close`.
      from.on('error', () => {});
      from.on('end', () => wire.isStalled || to.end());
      from.on('close', () => {
        if (to.destroyed) this.wires.delete(wire);
        else if (!wire.isStalled) to.destroySoon();
      });
    }
  }
}

/** The same URL by way of another port. */
export const viaPort = (url: string, port: number) => Object.assign(new URL(url), { port }).href;

/** Postgres's message for a query with no parameters, to be looked for among a request's bytes. */
export function simpleQuery(text: string) {
  const message = Buffer.from(`Q....${text}\0`);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

/** A COMMIT, as a query by itself or as one statement of several in a round trip. */
export const COMMIT = /Q\0\0\0.commit\0|P\0\0\0.\0commit\0/;
