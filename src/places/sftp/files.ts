// Open files. Many small requests are under way at once, since each waits for a round trip.
import type { Stats } from 'ssh2';
import { type ByteRanges, changedWhileRead } from '../contract.js';
import type { Appender } from '../remote/storage.js';
import { inWindows } from '../remote/windows.js';
import type { Connection } from './connection.js';

/** Every server takes this much in one request. */
const PACKET = 32_000;

export type Explain = <T>(work: Promise<T>) => Promise<T>;

const packetsOf = (length: number): number[] =>
  Array.from({ length: Math.ceil(length / PACKET) }, (_, at) => at * PACKET);

async function open(
  connection: Connection,
  path: string,
  flags: 'r' | 'wx',
): Promise<[handle: Buffer, close: () => Promise<void>]> {
  // Left out, the mode would be 666.
  const handle = await connection.ask<Buffer>((sftp, done) =>
    sftp.open(path, flags, flags === 'r' ? {} : { mode: 0o644 }, done),
  );
  connection.handles++;
  let closed: Promise<void> | undefined;
  return [
    handle,
    () => (closed ??= connection.ask((sftp, done) => sftp.close(handle, done)).finally(() => connection.handles--)),
  ];
}

export async function rangesOf(
  connection: Connection,
  path: string,
  url: string,
  seen: Stats,
  explain: Explain,
): Promise<ByteRanges> {
  const [handle, close] = await explain(open(connection, path, 'r'));
  async function fetch(from: number, to: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(to - from);
    async function fill(start: number): Promise<void> {
      for (let at = start, end = Math.min(bytes.length, start + PACKET); at < end;) {
        const count = await connection.ask<number>((sftp, done) =>
          sftp.read(handle, bytes, at, end - at, from + at, done),
        );
        if (!count) throw changedWhileRead(url);
        at += count;
      }
    }
    await Promise.all(packetsOf(bytes.length).map(fill));
    const now = await connection.ask<Stats>((sftp, done) => sftp.fstat(handle, done));
    if (now.size !== seen.size || now.mtime !== seen.mtime) throw changedWhileRead(url);
    return bytes;
  }
  return inWindows(
    seen.size,
    (from, to) => explain(fetch(from, to)),
    () => close().catch(() => undefined),
  );
}

export async function appenderOf(
  connection: Connection,
  path: string,
  explain: Explain,
): Promise<Appender & { finish(): Promise<void> }> {
  const [handle, close] = await explain(open(connection, path, 'wx'));
  let size = 0;
  let isFull = false;
  async function sync(): Promise<void> {
    if (connection.offers('fsync@openssh.com'))
      return connection.ask((sftp, done) => sftp.ext_openssh_fsync(handle, done));
    // Some servers store a file only when it is closed.
    isFull = true;
    await close();
  }
  return {
    get isFull() {
      return isFull;
    },
    async append(bytes) {
      const write = (at: number): Promise<void> =>
        connection.ask((sftp, done) =>
          sftp.write(handle, bytes, at, Math.min(PACKET, bytes.length - at), size + at, done),
        );
      await explain(Promise.all(packetsOf(bytes.length).map(write)));
      size += bytes.length;
    },
    sync: () => explain(sync()),
    finish: () => explain(sync().then(close)),
    close: () => close().catch(() => undefined),
  };
}
