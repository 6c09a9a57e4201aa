import { ConfigurationError } from './errors.js';

/** Milliseconds, or text such as `'250ms'`, `'30s'`, `'5m'`, `'1h'`, `'7d'` or `'2 hours'`. */
export type Duration = number | string;

const UNITS: [RegExp, number][] = [
  [/^(ms|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];

/** `what` names the setting in the error. */
export function toMilliseconds(duration: Duration, what: string, least = 0): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(String(duration).trim()) ?? [];
  const scale = UNITS.find(([pattern]) => pattern.test(unit))?.[1];
  const milliseconds = typeof duration === 'number' ? duration : Number(amount) * (scale ?? NaN);
  if (!Number.isFinite(milliseconds)) {
    throw new ConfigurationError(`${what} is "${duration}", which is not a duration. Write it like 30s, 5m, 1h or 7d.`);
  }
  if (milliseconds < least) throw new ConfigurationError(`${what} is ${duration}, but must be at least ${least}ms.`);
  return Math.round(milliseconds);
}
