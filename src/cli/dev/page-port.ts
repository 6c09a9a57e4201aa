import { createServer, type Socket } from 'node:net';
import { listen, LOOPBACK } from '../http-server.js';

/** Not 3000, which the project's own server may want. */
const USUAL_PORT = 4747;

/** The page's port. The supervisor holds it, so that no other program takes it between one worker and the next. */
export async function holdPagePort(
  wanted: number | undefined,
  onConnection: (socket: Socket) => void,
): Promise<{ url: string; release: () => void }> {
  const server = createServer({ pauseOnConnect: true }, onConnection);
  const url = await listen(server, LOOPBACK, wanted ?? USUAL_PORT).catch((error: unknown) => {
    if (wanted !== undefined) throw error;
    return listen(server, LOOPBACK, 0);
  });
  return { url, release: () => void server.close() };
}
