import { ConfigurationError } from './errors.js';
import { isPlainObject } from './json.js';
import type { JobStepDefinition } from './step.js';

/** Checks what was built around `runJob()`. */
export function jobStep(
  where: string,
  name: string,
  draft: Partial<Omit<JobStepDefinition, 'kind'>>,
): JobStepDefinition {
  const { job, params, when, always, allowStartIfComplete, startLimit, timeout, retry, settings, ...rest } = draft;
  if (typeof job !== 'object' || job === null || !('definition' in job))
    throw new ConfigurationError(`${where}: runJob() takes a job itself, as defineJob() made it, and not its name.`);
  if (typeof params !== 'function' && !isPlainObject(params))
    throw new ConfigurationError(`${where}: runJob() takes the parameters as an object, or a function that gives one.`);
  const refusal = (reason: string): Error => new ConfigurationError(`${where} runs job "${job.name}", ${reason}`);
  if (retry) throw refusal('which has no one transaction to try again. Put retry() on the steps of that job.');
  if (settings) throw refusal('which its settings() would not reach. Put them on the steps of that job.');
  if (Object.keys(rest).length > 0) throw refusal('so it has no tasklet or records of its own. Use a step for each.');
  return { kind: 'job', name, job, params, when, always, allowStartIfComplete, startLimit, timeout };
}
