// The least that Temporal asks of a job with one step.
import { proxyActivities } from '@temporalio/workflow';

const { load } = proxyActivities<{ load: (first: number) => Promise<void> }>({ startToCloseTimeout: '1m' });

export const bare = (first: number): Promise<void> => load(first);
