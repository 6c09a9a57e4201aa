// A proxy or firewall can keep a connection open and pass nothing. No timeout tells that from a long statement, so the
// server is asked, on a new connection, whether it is at work.

const TICK = 2000;
/** In ticks: the quiet before the first probe, the longest gap between two, and how long a greeting may take. */
const FIRST_PROBE = 2;
const LONGEST_GAP = 8;
const GREETING = 4;
export const PROBE_TIMEOUT = 5000;
/** How many probes in a row must agree. One finding may be of an answer that is just on its way. */
const ENOUGH = { idle: 2, unreachable: 3, untold: 100 };

/** `untold`: the server or pooler is there, but has no connection to spare. */
export type Finding = 'working' | keyof typeof ENOUGH;

export interface Watched {
  /** Whether an answer is due. */
  isWaiting(): boolean;
  /** What tells our own work from all else in the server's list of sessions. Undefined until the greeting is answered. */
  backend(): string | undefined;
  giveUp(reason: Error): void;
}

/** Each works on a new connection. */
export interface Prober {
  look(backend: string): Promise<Finding>;
  end(backend: string): Promise<unknown>;
}

type Socket = { bytesRead: number; bytesWritten: number; _handle?: { writeQueueSize?: number } | null };

/** Changes whenever a byte moves. One large write shows only in the queue of the socket's handle. */
function trafficOf(socket: Socket | undefined): string {
  return `${socket?.bytesRead} ${socket?.bytesWritten} ${socket?._handle?.writeQueueSize}`;
}

/** Gives a connection up once it has gone silent. Returns the function that ends the watch. */
export function watchSocket(stream: unknown, prober: Prober, watched: Watched): () => void {
  const socket = stream as Socket | undefined;
  let traffic = '';
  let quiet = 0;
  let nextProbe = FIRST_PROBE;
  let findings: Finding[] = [];
  let timer: NodeJS.Timeout | undefined;

  const isStuck = (): boolean => timer !== undefined && watched.isWaiting() && trafficOf(socket) === traffic;
  const giveUp = (): void => watched.giveUp(new Error('the connection has gone silent'));

  async function probe(backend: string): Promise<void> {
    const finding = await prober.look(backend);
    if (!isStuck()) return;
    findings = finding === findings[0] ? [...findings, finding] : [finding];
    nextProbe = quiet + (finding === 'working' ? Math.min(quiet, LONGEST_GAP) : 1);
    if (finding === 'working' || findings.length < ENOUGH[finding]) return;
    giveUp();
    // The server has not noticed, and would keep the locks.
    if (finding === 'idle') await prober.end(backend);
  }

  async function tick(): Promise<void> {
    const backend = watched.backend();
    if (!isStuck()) [traffic, quiet, nextProbe, findings] = [trafficOf(socket), 0, FIRST_PROBE, []];
    else if (++quiet >= GREETING && backend === undefined) giveUp();
    else if (quiet >= nextProbe && backend !== undefined) await probe(backend);
    timer?.refresh();
  }

  timer = setTimeout(() => void tick(), TICK).unref();
  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
