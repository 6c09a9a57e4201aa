import { cpus } from 'node:os';

export interface Sample {
  seconds: number;
  /** Processor time of the whole machine, servers included. */
  busy?: number;
  /** The part of that which the contender's own process took. */
  own?: number;
  peakMB?: number;
}

const machineSeconds = (): number => cpus().reduce((sum, { times }) => sum + times.user + times.sys, 0) / 1000;

/** Times work that other processes do. */
export async function timedOutside(work: () => Promise<unknown>): Promise<Sample> {
  const [started, busy] = [performance.now(), machineSeconds()];
  await work();
  return { seconds: (performance.now() - started) / 1000, busy: machineSeconds() - busy };
}

export async function timed(work: () => Promise<unknown>): Promise<Sample> {
  const before = process.cpuUsage();
  const sample = await timedOutside(work);
  const { user, system } = process.cpuUsage(before);
  return { ...sample, own: (user + system) / 1e6 };
}

/** A contender's last line. */
export function printSample(sample: Sample): void {
  console.log(JSON.stringify({ ...sample, peakMB: process.resourceUsage().maxRSS / 1024 }));
}
