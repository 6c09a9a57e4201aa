import { proxyLocalActivities } from '@temporalio/workflow';
import type { Activities } from './activity-contract.js';
import type { Answer, Question } from './check-contract.js';

/** Has a worker check a start for a client that lacks the job's code. The client sets the time limit. */
export function checkStart(question: Question): Promise<Answer> {
  // A local activity needs none of the slots that long steps may all be holding.
  const local = proxyLocalActivities<Activities>({
    summary: 'Check the parameters',
    startToCloseTimeout: '30s',
    retry: { maximumAttempts: 1 },
  });
  return local.checkStart(question);
}
