// A process that holds one connection. No process can end another's transaction in SQLite, so a worker that froze with
// the connection in its own would keep the file locked.
import { Worker } from 'node:worker_threads';
import { refusalOf, type Reply, type Request } from './protocol.js';
import { Session } from './session.js';

const POLL = 2;
const pause = new Int32Array(new SharedArrayBuffer(4));
const session = new Session();

/** SQLite's own waiting backs off, and so would starve behind a run of chunks. */
function answer({ name, args, patience }: Request): Omit<Reply, 'inTransaction'> {
  const deadline = performance.now() + patience;
  for (const mayRepeat = !session.inTransaction && name !== 'next'; ; Atomics.wait(pause, 0, 0, POLL)) {
    try {
      return { result: (session[name] as (...args: unknown[]) => unknown)(...args) };
    } catch (error) {
      const refusal = refusalOf(error);
      if (!mayRepeat || !refusal.code?.startsWith('SQLITE_BUSY') || performance.now() >= deadline) return { refusal };
    }
  }
}

new Worker(new URL('./lease.js', import.meta.url)).unref();
process.on('message', (request: Request) => {
  const reply: Reply = { ...answer(request), inTransaction: session.inTransaction };
  process.send!(reply, () => undefined);
});
process.on('disconnect', () => {
  session.close();
  process.exit();
});
// A service manager signals every process of a worker, which needs this one to finish its chunk.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => undefined);
