import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** The only address that the local servers listen on. */
export const LOOPBACK = '127.0.0.1';

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const server = createServer();
    server.once('error', (error: NodeJS.ErrnoException) =>
      error.code === 'EADDRINUSE' ? resolve(false) : reject(error),
    );
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}

/**
 * `preferred` if it is free, else another free port. These lie below the range that systems hand to outgoing
 * connections, so they tend to stay free while the server is down.
 */
export async function freePort(preferred?: number): Promise<number> {
  let port = preferred;
  while (port === undefined || !(await isFree(port))) port = randomInt(20_000, 32_000);
  return port;
}
