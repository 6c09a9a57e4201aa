import { runJob } from 'towpath/workflow';

export async function nightly(job, params, options) {
  return runJob(job, { ...params, day: new Date(0) }, options);
}
