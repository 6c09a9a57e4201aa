import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { ConnectionLostError } from '../../errors.js';
import type { Pooled } from '../../generic/pool.js';
import type { Opening, Reply, Request, Requests } from '../host/protocol.js';
import { errorOf } from './errors.js';

const PROGRAM = new URL('../../../../dist/databases/sqlite/host/main.js', import.meta.url);

/** How many milliseconds a statement waits for the file's one writer. */
export const LOCK_TIMEOUT = 50_000;

/** The process that holds one connection. It is asked one thing at a time. */
export class Host implements Pooled {
  lost: ConnectionLostError | undefined;
  inTransaction = false;
  private readonly child: ChildProcess;
  private readonly ended: Promise<unknown>;
  private waiting: { resolve(result: unknown): void; reject(error: Error): void } | undefined;
  private renewal: NodeJS.Timeout | undefined;

  private constructor() {
    // Detached, so that what stops or interrupts the worker's process group leaves it running.
    this.child = spawn(process.execPath, ['--max-semi-space-size=4', fileURLToPath(PROGRAM)], {
      detached: true,
      windowsHide: true,
      stdio: ['pipe', 'ignore', 'ignore', 'ipc'],
      serialization: 'advanced',
      env: { ...process.env, NODE_OPTIONS: '' },
    });
    this.ended = new Promise<unknown>((resolve) => {
      this.child
        .on('error', resolve)
        .on('exit', (status, signal) => resolve(new Error(`its process ended with ${signal ?? status}`)));
    }).then((cause) => this.lose(cause));
    this.child.stdin?.on('error', () => undefined);
    this.child.on('message', ({ result, refusal, inTransaction }: Reply) => {
      const { waiting } = this;
      [this.waiting, this.inTransaction] = [undefined, inTransaction && !this.lost];
      if (refusal) waiting?.reject(errorOf(refusal));
      else waiting?.resolve(result);
    });
  }

  static async open(opening: Opening): Promise<Host> {
    const host = new Host();
    await host.ask('open', [opening], LOCK_TIMEOUT).catch((error: Error) => (host.destroy(), Promise.reject(error)));
    return host;
  }

  get isAlive(): boolean {
    return !this.lost;
  }

  ask<Name extends keyof Requests>(
    name: Name,
    args: Parameters<Requests[Name]>,
    patience: number,
  ): Promise<ReturnType<Requests[Name]>> {
    return new Promise((resolve, reject) => {
      if (this.lost) return reject(this.lost);
      this.child.send({ name, args, patience } satisfies Request, (error) => error && this.lose(error));
      this.waiting = { resolve, reject };
    });
  }

  /** Has it end itself if this process is silent for so long. 0 takes that back. */
  lease(milliseconds: number): void {
    clearInterval(this.renewal);
    if (this.lost) return;
    const renew = (): void => void this.child.stdin!.write(`${milliseconds}\n`);
    renew();
    if (milliseconds > 0) this.renewal = setInterval(renew, milliseconds / 10).unref();
  }

  rest(isResting: boolean): void {
    for (const handle of [this.child, this.child.channel, this.child.stdin as Socket | null])
      handle?.[isResting ? 'unref' : 'ref']();
  }

  /** The last connection to close moves the log into the file. */
  async close(): Promise<void> {
    this.destroy();
    await this.ended;
  }

  destroy(reason = 'the connection was closed'): void {
    if (this.waiting) this.child.kill('SIGKILL');
    this.lose(new Error(reason));
  }

  private lose(cause: unknown): void {
    this.lost ??= new ConnectionLostError('No connection to SQLite', { cause });
    clearInterval(this.renewal);
    this.waiting?.reject(this.lost);
    [this.waiting, this.inTransaction] = [undefined, false];
    if (this.child.connected) this.child.disconnect();
    this.child.stdin?.destroy();
  }
}
