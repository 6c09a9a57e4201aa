import { RefusalError } from './errors.js';
import type { JobDefinition } from './job.js';

/** A step without its closures: what the workflow interprets and the store remembers. */
export interface PlannedStep {
  name: string;
  kind: 'chunk' | 'tasklet' | 'job';
  always: boolean;
  lanes: number;
  /** What a tasklet's retry policy adds to the attempts that Temporal allows. */
  attempts: number;
  /** Steps that run at once have the same number. */
  split?: number;
  /** What a step of the kind `job` runs. */
  job?: { name: string };
}

/** All that starting a job takes, which a worker can tell a client that lacks its code. Histories hold this shape. */
export interface JobOutline extends Pick<JobDefinition, 'name' | 'nonIdentifying' | 'repeatable' | 'restartable'> {
  steps: readonly {
    name: string;
    kind: PlannedStep['kind'];
    always?: boolean;
    lanes?: number;
    retry?: { maxAttempts: number };
    split?: number;
    job?: { name: string };
  }[];
}

export function outlineOf(job: JobDefinition): JobOutline {
  const { name, nonIdentifying, repeatable, restartable } = job;
  const steps = planOf(job).map(({ attempts, ...step }) => ({ ...step, retry: { maxAttempts: attempts } }));
  return { name, nonIdentifying, repeatable, restartable, steps };
}

export function planOf(job: JobOutline): PlannedStep[] {
  return job.steps.map((step) => ({
    name: step.name,
    kind: step.kind,
    always: step.always ?? false,
    lanes: (step.kind === 'chunk' ? step.lanes : undefined) ?? 1,
    attempts: (step.kind === 'tasklet' ? step.retry?.maxAttempts : undefined) ?? 0,
    ...(step.split !== undefined && { split: step.split }),
    ...(step.job && { job: { name: step.job.name } }),
  }));
}

/** The step at `position`, and those that run at once with it. */
export function stepsAt(plan: readonly PlannedStep[], position: number): PlannedStep[] {
  const { split } = plan[position]!;
  return plan.filter((step, index) => index === position || (split !== undefined && step.split === split));
}

/** Why steps that have committed work cannot go on under a new plan, if they cannot. */
function conflict(
  before: PlannedStep[],
  now: PlannedStep[],
  begun: Map<string, { done: boolean }>,
): string | undefined {
  const namesBefore = before.map(({ name }) => name);
  const added = now.find(({ name }) => !namesBefore.includes(name));
  for (const [index, { name, kind, job }] of before.entries()) {
    const progress = begun.get(name);
    if (!progress) continue;
    const position = now.findIndex((step) => step.name === name);
    if (position < 0) {
      if (!progress.done) return `step "${name}" is partly done, and the job no longer has it`;
      if (added) return `step "${name}" has run, and "${added.name}" may be that step under a new name`;
    } else if (now[position]?.kind !== kind) {
      return `step "${name}" has run as a ${kind} step, and no longer is one`;
    } else if (now[position].job?.name !== job?.name) {
      return `step "${name}" has run job "${job?.name}", and now runs another`;
    } else {
      // Steps that run at once have no order to keep.
      const allowed = [...before.slice(0, index), ...stepsAt(before, index), ...stepsAt(now, position)];
      const earlier = now.slice(0, position).find((step) => !allowed.some((other) => other.name === step.name));
      if (earlier) return `step "${earlier.name}" now comes before "${name}", which has already run`;
    }
  }
  return undefined;
}

export function assertResumable(
  execution: { job: string; id: string; plan: PlannedStep[] },
  now: PlannedStep[],
  begun: Map<string, { done: boolean }>,
): void {
  const reason = conflict(execution.plan, now, begun);
  if (reason === undefined) return;
  throw new RefusalError(
    `Execution ${execution.id} of job "${execution.job}" cannot be resumed: ${reason}. ` +
      'Resume it with the steps as they were, or pass --from-start to begin anew.',
    'steps-changed',
    execution.id,
  );
}
