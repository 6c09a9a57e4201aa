import { markOf } from '../store/fence.js';
import { type StepAccess, stepAccess, type StepScope } from './step-context.js';
import { untilTimeout } from './supervise.js';

/** For callbacks that only decide. They may be asked any number of times, so they must not write. */
export async function readOnly<T>(scope: StepScope, ask: (access: StepAccess) => T | PromiseLike<T>): Promise<T> {
  const access = stepAccess(scope);
  const { connection } = access;
  const mark = markOf({ ...scope.place, executionId: scope.run.execution.id });
  const [transaction] = await scope.run.deps.store.business.begin({ readOnly: true, mark });
  connection.enter(transaction);
  try {
    const answer = await untilTimeout(() => ask(access));
    // No answer may rest on an error that was caught.
    await connection.assertUsable();
    return answer;
  } finally {
    connection.cut();
    // This takes back whatever was set, too.
    await transaction.rollback();
  }
}
