import { randomUUID } from 'node:crypto';
import { findJob } from '../jobs/config.js';
import { ConfigurationError, NotFoundError } from '../jobs/errors.js';
import { storedParams } from '../jobs/identity.js';
import type { AnyJob } from '../jobs/job.js';
import { fromJson } from '../jobs/json.js';
import { type Params, parseParams } from '../jobs/params.js';
import type { JobOutline } from '../jobs/plan.js';
import { type Answer, CHECK_START, type Question } from '../workflows/check-contract.js';
import type { Backend } from './backend.js';
import { temporalUnusable } from './servers/temporal-unusable.js';

const PATIENCE_SECONDS = 30;

/** Whether it is for a worker to say what a job's name stands for. */
export const asksWorkers = ({ config }: Backend): boolean => config.jobs === undefined;

/** What a worker knows of a job. It checks `given` too, if there are any. */
export async function askWorker(backend: Backend, job: string, given?: Params): Promise<[JobOutline, Params]> {
  const question: Question = { requestId: randomUUID(), job, params: given && storedParams(job, given) };
  const temporal = await backend.temporal();
  const { taskQueue } = temporal;
  let answer: Answer;
  try {
    answer = await temporal.client.workflow.execute<(question: Question) => Promise<Answer>>(CHECK_START, {
      workflowId: `${CHECK_START}:${question.requestId}`,
      taskQueue,
      args: [question],
      workflowExecutionTimeout: PATIENCE_SECONDS * 1000,
    });
  } catch (error) {
    backend.closed.throwIfAborted();
    const { name, cause } = error as Error;
    if (name !== 'WorkflowFailedError') throw temporalUnusable(temporal, error);
    const [reason, way] =
      (cause as Error | undefined)?.name === 'TimeoutFailure'
        ? [`none answered within ${PATIENCE_SECONDS} seconds`, 'Start one with "towpath worker"']
        : ['the one that answered cannot', 'Upgrade towpath on the workers'];
    throw new ConfigurationError(
      `Job "${job}" was not started: a worker on task queue "${taskQueue}" must check it, and ${reason}. ` +
        `${way}, or list the job in this client's "jobs".`,
    );
  }
  if ('wrong' in answer) throw new (answer.isUnknown ? NotFoundError : ConfigurationError)(answer.wrong);
  return [answer.outline, fromJson(answer.params ?? {}) as Params];
}

/** A job and its checked parameters: by this process's code if it has that, and otherwise by a worker's. */
export async function resolveJob(
  backend: Backend,
  job: AnyJob | string,
  given: unknown,
): Promise<[JobOutline, Params]> {
  if (typeof job === 'string' && asksWorkers(backend))
    return askWorker(backend, job, await parseParams(job, undefined, given));
  const definition = findJob(backend.config, job);
  return [definition, await parseParams(definition.name, definition.params, given)];
}
