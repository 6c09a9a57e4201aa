import { type ChildProcess, fork } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { toFailure } from '../../jobs/failure.js';
import { EXIT } from '../exit.js';
import type { Addresses, FromWorker, Launch, ToWorker, Wanted } from './messages.js';

/** For a process that has not begun to poll, and does not hear because its code is in an endless loop. */
const PATIENCE = 5000;

export interface WorkerEvents {
  onFile: (path: string) => void;
  onNeed: (wanted: Wanted) => Promise<Addresses>;
  onReady: (facts: string, jobs: string) => void;
}

/** The supervisor's end of worker.ts. */
export class WorkerProcess {
  /** Resolves when the process is gone, with why, should it not have been asked to go. */
  readonly ended: Promise<{ status: number; text: string }>;
  private readonly child: ChildProcess;
  private isReady = false;

  constructor(launch: Launch, env: NodeJS.ProcessEnv, events: WorkerEvents) {
    const child = fork(fileURLToPath(new URL('worker.js', import.meta.url)), [JSON.stringify(launch)], { env });
    let failure: string | undefined;
    child.on('message', (message: FromWorker) => {
      if (message.kind === 'file') events.onFile(message.path);
      else if (message.kind === 'failed') failure = message.text;
      else if (message.kind === 'ready') {
        this.isReady = true;
        events.onReady(message.facts, message.jobs);
      } else if (message.kind === 'needs') {
        events.onNeed(message.wanted).then(
          (addresses) => this.send({ kind: 'servers', addresses }),
          (error: unknown) => this.send({ kind: 'refused', text: toFailure(error).message }),
        );
      }
    });
    this.child = child;
    this.ended = new Promise((resolve) => {
      child.on('error', (error) =>
        resolve({ status: EXIT.failed, text: `No worker could be started: ${error.message}` }),
      );
      child.on('close', (status, signal) =>
        resolve({
          status: status || EXIT.failed,
          text: failure ?? `The worker ended with ${signal ?? `status ${status}`}.`,
        }),
      );
    });
  }

  /** Hands it a visitor of the page, who is turned away if it is not ready or is gone. */
  receive(socket: Socket): void {
    if (this.isReady)
      this.child.send({ kind: 'visitor' } satisfies ToWorker, socket, (error) => error && socket.destroy());
    else socket.destroy();
  }

  /** Resolves when it has handed its work over, at a chunk boundary, and is gone. */
  async stop(): Promise<void> {
    this.send({ kind: 'stop' });
    // One that is still starting has no listener yet.
    const again = setInterval(() => this.send({ kind: 'stop' }), 100);
    const kill = setTimeout(() => this.isReady || this.child.kill('SIGKILL'), PATIENCE);
    await this.ended;
    clearInterval(again);
    clearTimeout(kill);
  }

  private send(message: ToWorker): void {
    // If it is gone, `ended` says so.
    this.child.send(message, () => undefined);
  }
}
