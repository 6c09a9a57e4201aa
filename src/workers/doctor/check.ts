import type { Verdict } from '../../databases/reports.js';
import { toFailure } from '../../jobs/failure.js';

/** One finding of `towpath doctor`. */
export interface Check extends Verdict {
  name: string;
}

export function failed(name: string, error: unknown): Check {
  return { name, status: 'failed', message: toFailure(error).message };
}

export function notMadeYet(name: string, variable: string): Check {
  return { name, status: 'ok', message: `${variable} is not set, so the first run will make a local server.` };
}
