import { type Config, findJob, knownJob } from '../jobs/config.js';
import { NotFoundError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { storedParams } from '../jobs/identity.js';
import { fromJson } from '../jobs/json.js';
import { parseParams } from '../jobs/params.js';
import { outlineOf } from '../jobs/plan.js';
import type { Answer, Question } from '../workflows/check-contract.js';

/** Touches no server, so a question that was given up leaves nothing behind. */
export async function checkStart(config: Config, { job: name, params }: Question): Promise<Answer> {
  try {
    // A job that only a step runs can be restarted, but not started.
    const job = (params === undefined && knownJob(config, name)) || findJob(config, name);
    const parsed = params === undefined ? undefined : await parseParams(name, job.params, fromJson(params));
    return { outline: outlineOf(job), params: parsed && storedParams(name, parsed) };
  } catch (error) {
    return { wrong: toFailure(error).message, isUnknown: error instanceof NotFoundError };
  }
}
