import { connect, type Socket } from 'node:net';
import ssh2, { type SFTPWrapper } from 'ssh2';
import { ConnectionLostError, DataSourceError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { PlaceOptions } from '../../jobs/places.js';
import { fingerprintOf } from './host-keys.js';
import { type Login, loginFor } from './login.js';

/** In milliseconds: how long an answer may take, and how long a connection is kept for nothing. */
const [SILENCE, IDLE] = [30_000, 10_000];

export type Callback<T> = (error?: Error | null, result?: T) => void;

const shared = new Map<string, Promise<Connection>>();

/** One login, which all of a process's steps share. At rest it does not keep the process alive. */
export class Connection {
  /** How many files are open on it. */
  handles = 0;
  private readonly client = new ssh2.Client();
  private readonly socket: Socket;
  private readonly waiting = new Set<(error: Error) => void>();
  private sftp!: SFTPWrapper;
  private lost: Error | undefined;
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly url: string,
    { host, port }: Login,
    private readonly onLoss: () => void,
  ) {
    this.socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: SILENCE });
    this.socket
      .on('error', (error) => this.lose(this.judged(error)))
      .on('close', () => this.lose(this.judged(new Error('it was closed'))));
    // An agent that has no key for the host is not the end: other ways are tried after it.
    this.client.on('error', (error) => error.level !== 'agent' && this.lose(this.judged(error)));
  }

  static to(origin: string, options: PlaceOptions): Promise<Connection> {
    const id = sha256(origin, options);
    const forget = (): void => void (shared.get(id) === opening && shared.delete(id));
    const opening: Promise<Connection> = shared.get(id) ?? Connection.open(origin, options, forget);
    opening.catch(forget);
    shared.set(id, opening);
    return opening;
  }

  private static async open(origin: string, options: PlaceOptions, onLoss: () => void): Promise<Connection> {
    const login = await loginFor(origin, options);
    const connection = new Connection(`sftp://${origin}`, login, onLoss);
    await connection.logIn(login);
    return connection;
  }

  offers(extension: string): boolean {
    return extension in (this.sftp as unknown as { _extensions: object })._extensions;
  }

  /** ssh2 would leave some requests waiting for ever when the connection drops. */
  ask<T = void>(request: (sftp: SFTPWrapper, done: Callback<T>) => unknown): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.lost) return reject(this.lost);
      if (this.waiting.add(reject).size === 1) this.watch();
      const done: Callback<T> = (error, result) => {
        this.waiting.delete(reject);
        // The server's own refusals have a number.
        if (error && typeof (error as { code?: unknown }).code !== 'number') this.lose(this.judged(error));
        this.watch();
        if (error) reject(this.lost ?? error);
        else resolve(result as T);
      };
      try {
        request(this.sftp, done);
      } catch (error) {
        done(error as Error);
      }
    });
  }

  private async logIn({ trust, config }: Login): Promise<void> {
    // Not async: ssh2 takes any promise for a yes.
    const hostVerifier = (key: Buffer): boolean => {
      if (trust.accepts(key)) return true;
      const found = trust.isKnown ? 'is not the one that is known for it. Someone may be in between' : 'is not known';
      const way =
        "Ask its owner whether that is right. Then give it as the place's `fingerprint`, or in TOWPATH_SFTP_FINGERPRINT.";
      setImmediate(() => this.socket.destroy());
      this.fail(new DataSourceError(`The key of ${this.url}, ${fingerprintOf(key)}, ${found}. ${way}`));
      return false;
    };
    await this.ask((_, done) =>
      this.client.once('ready', () => done()).connect({ ...config, sock: this.socket, hostVerifier, readyTimeout: 0 }),
    );
    this.sftp = await this.ask<SFTPWrapper>((_, done) => this.client.sftp(done));
    this.sftp
      .on('error', (error: Error) => this.lose(this.judged(error)))
      .on('close', () => this.lose(this.judged(new Error('it was closed'))));
  }

  private watch(): void {
    clearTimeout(this.timer);
    if (this.lost) return;
    const isBusy = this.waiting.size > 0;
    const end = (): void =>
      isBusy || this.handles === 0 ? this.lose(this.judged(new Error('it has gone silent'))) : this.watch();
    this.timer = setTimeout(end, isBusy ? SILENCE : IDLE).unref();
    if (isBusy) this.socket.ref();
    else this.socket.unref();
  }

  private judged(error: Error & { code?: unknown; level?: string }): Error {
    const secrets =
      'Give the place a `privateKey` or `password`, or set TOWPATH_SFTP_KEY_FILE or TOWPATH_SFTP_PASSWORD.';
    if (error.level === 'client-authentication' || /privateKey/.test(error.message))
      return new DataSourceError(`Cannot log in to ${this.url}: ${error.message}. ${secrets}`);
    if (error.code === 'ENOTFOUND' || /no matching|subsystem/i.test(error.message))
      return new DataSourceError(`Cannot use ${this.url}: ${error.message}. Check the address.`);
    return new ConnectionLostError(`No connection to ${this.url}: ${error.message || String(error.code)}`);
  }

  private fail(error: Error): void {
    this.lost ??= error;
    clearTimeout(this.timer);
    this.onLoss();
    for (const reject of this.waiting) reject(this.lost);
    this.waiting.clear();
  }

  private lose(error: Error): void {
    this.fail(error);
    this.socket.destroy();
  }
}
