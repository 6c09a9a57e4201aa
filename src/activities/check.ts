import { type Config, findJob } from '../jobs/config.js';
import { NotFoundError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { storedParams } from '../jobs/identity.js';
import { fromJson, type Json } from '../jobs/json.js';
import { parseParams } from '../jobs/params.js';
import { type JobOutline, outlineOf } from '../jobs/plan.js';

export interface Question {
  requestId: string;
  job: string;
  /** As the caller gave them. Absent for a restart, whose parameters were checked before. */
  params?: Json;
}

/** All that a client needs to start the job itself, or why it must not. */
export type Answer = { outline: JobOutline; params?: Json } | { wrong: string; isUnknown: boolean };

/** Touches no server, so a question that was given up leaves nothing behind. */
export async function checkStart(config: Config, { job: name, params }: Question): Promise<Answer> {
  try {
    const job = findJob(config, name);
    const parsed = params === undefined ? undefined : await parseParams(name, job.params, fromJson(params));
    return { outline: outlineOf(job), params: parsed && storedParams(name, parsed) };
  } catch (error) {
    return { wrong: toFailure(error).message, isUnknown: error instanceof NotFoundError };
  }
}
