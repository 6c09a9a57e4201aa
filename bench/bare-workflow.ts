// The least that Temporal asks of a job with one step.
import { proxyActivities } from '@temporalio/workflow';

export interface Activities {
  load(first: number, rows: number): Promise<void>;
  nothing(): Promise<void>;
}

const activities = proxyActivities<Activities>({ startToCloseTimeout: '1m' });

/** `more` is how many activities that do nothing come before the one that loads. */
export async function bare(first: number, rows: number, more: number): Promise<void> {
  for (let count = 0; count < more; count++) await activities.nothing();
  await activities.load(first, rows);
}
