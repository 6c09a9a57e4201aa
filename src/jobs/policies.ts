import { aFunction, knownOptions, wholeNumber } from './checks.js';
import type { JobTypes, StepContext } from './context.js';
import { type Duration, toMilliseconds } from './duration.js';
import { causeChain, ConfigurationError } from './errors.js';

/** An error class or a predicate. It is tried on the error and on each of its causes. */
export type ErrorMatcher = (abstract new (...args: never[]) => Error) | ((error: Error) => boolean);

/** Which bad records a step leaves out and audits, rather than failing. */
export interface SkipOptions {
  /** How many it tolerates in one execution, over all partitions. The next one fails the step. May be `Infinity`. */
  max: number;
  /** Default: `RecordError`, which also stands for what the database refuses as a bad value, or by a constraint. */
  on?: readonly ErrorMatcher[];
}

/** Which errors make a step try its chunk or tasklet again, or a single call. */
export interface RetryOptions {
  /** Default: every error that is not a bad record. */
  on?: readonly ErrorMatcher[];
  /** The first try included. */
  maxAttempts: number;
  /**
   * The wait before the second try, varied at random by up to half. Default: 100 ms. What a function gives, such as a
   * `Retry-After`, is waited exactly; `undefined` leaves it to the default.
   */
  delay?: Duration | ((error: Error) => Duration | undefined);
  /** What each further wait is multiplied by. Default: 2. */
  backoff?: number;
}

/** What holds a step back between chunks. */
export interface ThrottleOptions<J extends JobTypes = JobTypes> {
  /** Records a second, over all workers. Records are let through a chunk at a time. */
  perSecond?: number;
  /** Asked before every chunk, which waits for as long as this is true. Its `ctx.db` can only read. */
  while?: (context: StepContext<J>) => boolean | Promise<boolean>;
  /** How often `while` is asked during a wait. Default: 1 s. */
  checkEvery?: Duration;
}

export interface RetryPolicy {
  on: readonly ErrorMatcher[] | undefined;
  maxAttempts: number;
  delay: number;
  delayFor?: (error: Error) => Duration | undefined;
  backoff: number;
}

/** Makes a call again for as long as the policy takes its error, counting and reporting each time. */
export type Repeat = <T>(policy: RetryPolicy | undefined, call: () => Promise<T>) => Promise<T>;

export interface ThrottlePolicy extends Omit<ThrottleOptions, 'checkEvery'> {
  checkEvery: number;
}

export function skipPolicy(options: SkipOptions, where: string): SkipOptions {
  knownOptions(options, ['max', 'on'], `${where}: skip()`);
  if (options.max !== Infinity) wholeNumber(options.max, `${where}: skip's max`, 0);
  return { max: options.max, on: matchers(options.on, `${where}: skip's on`) };
}

export function retryPolicy(options: RetryOptions, where: string): RetryPolicy {
  knownOptions(options, ['on', 'maxAttempts', 'delay', 'backoff'], `${where}: retry()`);
  const { backoff = 2, delay = 100 } = options;
  if (!(backoff >= 1)) throw new ConfigurationError(`${where}: retry's backoff must be a number of 1 or more.`);
  return {
    on: matchers(options.on, `${where}: retry's on`),
    maxAttempts: wholeNumber(options.maxAttempts, `${where}: retry's maxAttempts`, 1, 1000),
    ...(typeof delay === 'function'
      ? { delay: 100, delayFor: delay }
      : { delay: toMilliseconds(delay, `${where}: retry's delay`) }),
    backoff,
  };
}

export function throttlePolicy(options: ThrottleOptions, where: string): Partial<ThrottlePolicy> {
  knownOptions(options, ['perSecond', 'while', 'checkEvery'], `${where}: throttle()`);
  const { perSecond, checkEvery } = options;
  if (perSecond === undefined ? !options.while : !(perSecond > 0 && perSecond < Infinity)) {
    throw new ConfigurationError(`${where}: throttle() needs a perSecond above 0, or a while function.`);
  }
  return {
    ...(perSecond !== undefined && { perSecond }),
    ...(options.while && { while: aFunction(options.while, `${where}: throttle's while`) }),
    ...(checkEvery !== undefined && { checkEvery: toMilliseconds(checkEvery, `${where}: throttle's checkEvery`, 1) }),
  };
}

function matchers(on: readonly ErrorMatcher[] | undefined, what: string): readonly ErrorMatcher[] | undefined {
  if (on === undefined || (Array.isArray(on) && on.every((matcher) => typeof matcher === 'function'))) return on;
  throw new ConfigurationError(`${what} must be a list of error classes or predicates.`);
}

export function matches(error: unknown, on: readonly ErrorMatcher[]): boolean {
  const chain = causeChain(error);
  return on.some((matcher) =>
    matcher === Error || matcher.prototype instanceof Error
      ? chain.some((link) => link instanceof matcher)
      : chain.some((link) => (matcher as (error: unknown) => boolean)(link)),
  );
}

const LONGEST_DELAY = 3_600_000;

/** The wait after `failures` failed tries. Jitter keeps lanes that collided from colliding again. */
export function retryDelay(policy: RetryPolicy, failures: number, error: unknown): number {
  const asked = policy.delayFor?.(error as Error);
  // A header that is missing makes NaN or null of the simplest such function.
  if (asked != null && !Number.isNaN(asked))
    return Math.min(toMilliseconds(asked, "What retry's delay returned", -Infinity), LONGEST_DELAY);
  return Math.min(policy.delay * policy.backoff ** (failures - 1), LONGEST_DELAY) * (0.5 + Math.random());
}
