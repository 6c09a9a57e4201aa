import { setMaxListeners } from 'node:events';
import { setTimeout as setTimer } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { DEFAULT_HEARTBEAT_TIMEOUT } from '../workflows/contract.js';
import { watchForStop } from './stop-watch.js';

/** How long work in hand may go on after it was asked to stop. */
const GRACE = 2000;
/** Few, since Temporal Cloud bills each. By default a slice ends before its first. */
const BEATS_PER_TIMEOUT = 3;

export interface Supervision {
  /** Asks for an end at the next boundary: the job is stopping, or the worker is. */
  stopping: AbortSignal;
  /** Gives up the work in hand: the grace is over, or another attempt has replaced this one. */
  abandoned: AbortSignal;
  /** Sent with the heartbeats, for the Web UI. */
  details?: unknown;
}

const expiries = new WeakMap<Context, AbortSignal>();

/** Has `expired` give up all that this activity does under `supervise` or `untilTimeout`. */
export function expireWith(expired: AbortSignal): void {
  expiries.set(Context.current(), expired);
}

/** Rejects when the step's time is up, and leaves `work` behind, so that the caller can let go of what it holds. */
export async function untilTimeout<T>(work: () => T | PromiseLike<T>): Promise<T> {
  const expired = expiries.get(Context.current());
  if (!expired) return work();
  expired.throwIfAborted();
  let giveUp!: () => void;
  const timeout = new Promise<never>((_, reject) => (giveUp = () => reject(expired.reason as Error)));
  expired.addEventListener('abort', giveUp);
  try {
    return await Promise.race([timeout, work()]);
  } finally {
    expired.removeEventListener('abort', giveUp);
  }
}

/** Runs an activity's work with heartbeats, until it ends or its step's time is up. */
export function supervise<T>(work: (supervision: Supervision) => Promise<T>): Promise<T> {
  const expired = expiries.get(Context.current());
  return withHeartbeats((supervision) => untilTimeout(() => work(supervision)), expired);
}

/** Heartbeats are also the only way that a cancellation can arrive. `expired` gives the work up with no grace. */
export async function withHeartbeats<T>(
  work: (supervision: Supervision) => Promise<T>,
  expired?: AbortSignal,
): Promise<T> {
  const context = Context.current();
  const abandon = new AbortController();
  const orExpired = (signal: AbortSignal): AbortSignal => (expired ? AbortSignal.any([signal, expired]) : signal);
  const supervision: Supervision = {
    stopping: orExpired(context.cancellationSignal),
    abandoned: orExpired(abandon.signal),
  };
  // Concurrent processors may each listen.
  setMaxListeners(0, supervision.stopping, supervision.abandoned);
  let grace: NodeJS.Timeout | undefined;
  const onCancel = (): void => {
    const isReplaced = context.cancellationDetails?.timedOut === true || context.cancellationDetails?.notFound === true;
    grace = setTimeout(() => abandon.abort(), isReplaced ? 0 : GRACE);
  };
  if (supervision.stopping.aborted) onCancel();
  else supervision.stopping.addEventListener('abort', onCancel, { once: true });
  const beat = (): void => context.heartbeat(supervision.details);
  const beats = setInterval(beat, (context.info.heartbeatTimeoutMs ?? DEFAULT_HEARTBEAT_TIMEOUT) / BEATS_PER_TIMEOUT);
  const unwatch = watchForStop(context, beat);
  try {
    return await work(supervision);
  } finally {
    supervision.stopping.removeEventListener('abort', onCancel);
    clearTimeout(grace);
    clearInterval(beats);
    unwatch();
  }
}

/** Waits, or returns early when `signal` aborts. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  if (milliseconds > 0) await setTimer(milliseconds, undefined, { signal }).catch(() => undefined);
}
