import { setTimeout as sleep } from 'node:timers/promises';
import type { Dialect } from '../support/dialects.js';
import type { Random } from './random.js';
import type { Round } from './round.js';
import { TARGETS } from './servers.js';
import type { Worker } from './worker.js';

/** `worker` has a chunk open at this moment. `dice` is below 1000. Returns false if the fault found nothing to hit. */
type Fault = (round: Round, worker: Worker, dice: number) => unknown;

const loseAtCommit =
  (lose: 'commit' | 'answer'): Fault =>
  async (round, { proxy }) => {
    let isSprung = false;
    proxy.trap = { lose, sprung: () => (isSprung = true) };
    await round.until(() => isSprung || proxy.openChunks.length === 0);
    // Taken and not yet sprung: the answer is on its way.
    if (!proxy.trap) await round.until(() => isSprung, 5000);
    proxy.trap = undefined;
    return isSprung;
  };

/** A fault of the database that lasts from 0.3 to 1.8 s, which is often long enough to meet a retry too. */
const spell =
  (kind: string): Fault =>
  async ({ servers }, worker, dice) => {
    const { begin, end } = servers.database.spells[kind];
    if ((await begin(worker)) === false) return false;
    await sleep(300 + dice * 1.5);
    await end();
  };

function runningJob({ operators }: Round, { openChunks }: Worker, dice: number) {
  const busy = operators.filter(({ job, handle }) => handle && openChunks.includes(job));
  return busy[dice % busy.length];
}

const FAULTS: Record<string, Fault> = {
  sigkill: (_, worker) => worker.kill(),
  // Mostly for longer than the heartbeat timeout, so that it wakes to find a successor.
  sigstop: (_, worker, dice) => worker.freeze(1500 + dice * 5),
  sigterm: (_, worker) => worker.terminate(),
  'pgbouncer-crash': ({ servers: { database } }) => database.pgbouncer!.kill().then(() => database.pgbouncer!.start()),
  'place-crash': ({ servers: { place } }, _, dice) =>
    place!
      .kill()
      .then(() => sleep(dice))
      .then(() => place!.start()),
  'temporal-crash': ({ servers }) => servers.crashTemporal(),
  cut: (_, { proxy }) => proxy.cut(),
  stall: (_, { proxy }) => proxy.stall(),
  'half-open': (_, { proxy }) => proxy.cutHalf(),
  'lost-commit': loseAtCommit('commit'),
  'lost-answer': loseAtCommit('answer'),
  stop: (round, worker, dice) => runningJob(round, worker, dice)?.excused('stopped').stop() ?? false,
  terminate(round, worker, dice) {
    const handle = runningJob(round, worker, dice)?.excused('WorkflowLost');
    if (!handle) return false;
    const workflow = round.temporal.workflow.getHandle(handle.workflowId);
    return workflow
      .terminate()
      .catch((error) => (error.name === 'WorkflowNotFoundError' ? false : Promise.reject(error)));
  },
};

export function kindsFor(dialect: Dialect) {
  const network = dialect === 'sqlite' ? [] : ['cut', 'stall', 'half-open', 'lost-commit', 'lost-answer'];
  return [
    'sigkill',
    'sigstop',
    'sigterm',
    ...TARGETS[dialect].kinds,
    'temporal-crash',
    ...network,
    'stop',
    'terminate',
  ];
}

/** The kinds that can strike a round with no PgBouncer. */
export const withoutPooler = (kinds: string[]) => kinds.filter((kind) => kind !== 'pgbouncer-crash');

/**
 * Injects `count` faults, or fewer if the jobs end first, and yields those that landed on an open chunk. Kinds are
 * dealt like cards, so each comes up equally often. One fault does not wait for the recovery from the last.
 */
export async function* storm(round: Round, random: Random, kinds: string[], count: number) {
  const decks = Array.from({ length: Math.ceil(count / kinds.length) }, () => random.shuffled(kinds));
  const busy = () => round.workers.filter(({ state, openChunks }) => state === 'ready' && openChunks.length > 0);
  const commits = () => round.workers.reduce((sum, worker) => sum + worker.commits, 0);

  for (const kind of decks.flat().slice(0, count)) {
    const [before, delay, side, dice] = [commits(), random.below(400), random.below(2), random.below(1000)];
    // Faults without end would rightly fail a job, so some chunk must get as far as its COMMIT in between.
    await round.until(() => commits() > before || round.hasEnded);
    do {
      await sleep(delay);
      await round.until(() => busy().length > 0 || round.hasEnded);
      if (round.hasEnded) return;
    } while (
      busy().length === 0 ||
      (await (FAULTS[kind] ?? spell(kind))(round, busy()[side] ?? busy()[0], dice)) === false
    );
    round.note(kind);
    yield kind;
  }
}
