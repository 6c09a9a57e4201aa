import { toFailure } from '../../jobs/failure.js';

/** One finding of `towpath doctor`. */
export interface Check {
  name: string;
  /** `failed` keeps jobs from running; `warning` may. */
  status: 'ok' | 'warning' | 'failed';
  message: string;
}

export type Verdict = Omit<Check, 'name'>;

export function failed(name: string, error: unknown): Check {
  return { name, status: 'failed', message: toFailure(error).message };
}

export function notMadeYet(name: string, variable: string): Check {
  return { name, status: 'ok', message: `${variable} is not set, so the first run will make a local server.` };
}
