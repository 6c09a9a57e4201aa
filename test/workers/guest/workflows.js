// Another application's workflows.
import { condition, defineQuery, defineSignal, proxyActivities, setHandler } from '@temporalio/workflow';

export async function order({ request }) {
  let approver;
  setHandler(defineSignal('approve'), (name) => void (approver = name));
  setHandler(defineQuery('item'), () => request.item);
  await condition(() => approver);
  return `${request.item} for ${approver}`;
}

export function callOnce(activity, taskQueue) {
  return proxyActivities({ taskQueue, startToCloseTimeout: '1m', retry: { maximumAttempts: 1 } })[activity](7);
}
