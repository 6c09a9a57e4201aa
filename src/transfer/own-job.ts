import { hostname } from 'node:os';
import type { Config } from '../jobs/config.js';
import { sha256 } from '../jobs/identity.js';
import type { AnyJob } from '../jobs/job.js';
import type { SessionOptions } from '../cli/session.js';

/** Gives a job a name that `defineJob` refuses, so that no job of a user's can share its history. */
export function reserved({ definition }: AnyJob): AnyJob {
  const name = `towpath.${definition.name}`;
  return { name, definition: { ...definition, name } };
}

/** Hosts this job alone, on a queue that only the same command on this machine polls. */
export function privately(job: AnyJob, ...command: unknown[]): SessionOptions {
  const suffix = sha256(hostname(), process.getuid?.(), ...command).slice(0, 16);
  return {
    adapt: (config: Config) => ({
      ...config,
      jobs: [job],
      services: undefined,
      listeners: undefined,
      drizzle: undefined,
    }),
    taskQueue: (configured) => `${configured}.${job.definition.steps[0]!.name}.${suffix}`,
  };
}
