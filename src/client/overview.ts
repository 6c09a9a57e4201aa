// How each job is doing, for the page and its routes.
import { isDeepStrictEqual } from 'node:util';
import type { ScheduleDescription } from '@temporalio/client';
import { knownJobs } from '../jobs/config.js';
import type { JobDefinition } from '../jobs/job.js';
import { type JsonSchema, jsonSchemaOf } from '../jobs/json-schema.js';
import { type Counts, sumCounts } from '../jobs/result.js';
import { describeSchedule, type ScheduleDefinition } from '../jobs/schedule.js';
import { countsOf, listExecutions } from '../store/history.js';
import type { Backend } from './backend.js';
import { confirm } from './confirm.js';
import { infoFrom, type ScheduleInfo } from './schedules/index.js';
import { describe } from './schedules/server.js';
import { summaryOf } from './status.js';
import type { ExecutionSummary } from './views.js';

const RECENT = 15;
const PATIENCE = 3000;
/** How long a run may take to begin. */
const GRACE = 60_000;

/** With the counts of those of its steps that have ended. */
export type CountedExecution = ExecutionSummary & Counts;

/** `unknown`: Temporal could not be asked. `overdueSince` is when a run was due that has not begun. */
export type ScheduleState = Omit<ScheduleInfo, 'state'> & {
  state: ScheduleInfo['state'] | 'unknown';
  watches?: string | undefined;
  overdueSince?: Date | undefined;
};

export interface JobOverview {
  name: string;
  steps: string[];
  /** The JSON Schema of its parameters, as far as their schema tells. */
  params: JsonSchema | undefined;
  /** False for one that is only run by another. */
  canStart: boolean;
  schedules: ScheduleState[];
  /** Newest first, without dry runs. */
  recent: CountedExecution[];
}

export async function withCounts(backend: Backend, executions: ExecutionSummary[]): Promise<CountedExecution[]> {
  const counts = await countsOf(
    await backend.store(),
    executions.map(({ executionId }) => Number(executionId)),
  );
  return executions.map((execution) => ({
    ...execution,
    ...(counts.get(Number(execution.executionId)) ?? sumCounts([])),
  }));
}

/** Temporal starts a schedule's workflow on time, whether or not a worker is there to run it. */
function overdueSince(
  { info }: ScheduleDescription,
  definition: ScheduleDefinition,
  recent: ExecutionSummary[],
): Date | undefined {
  const open = info.runningActions.map(({ workflow }) => workflow.workflowId);
  const due = info.recentActions.find(({ action }) => open.includes(action.workflow.workflowId))?.takenAt;
  const lastSign = Math.max(Number(due), ...recent.map(({ endedAt }) => (endedAt ? Date.parse(endedAt) : Infinity)));
  return Date.now() - lastSign > GRACE + (definition.kind === 'file' ? definition.settle : 0) ? due : undefined;
}

async function scheduleState(
  backend: Backend,
  job: string,
  definition: ScheduleDefinition,
  recent: ExecutionSummary[],
  canAsk: boolean,
): Promise<ScheduleState> {
  const name = { job, schedule: definition.name };
  const watches = definition.kind === 'file' ? definition.pattern : undefined;
  const unknown: ScheduleState = {
    ...name,
    when: describeSchedule(definition),
    state: 'unknown',
    nextRuns: [],
    watches,
  };
  const ask = async (): Promise<ScheduleState> => {
    const temporal = await backend.temporal();
    const found = await temporal.client.withDeadline(Date.now() + PATIENCE, () => describe(temporal, name));
    return {
      ...infoFrom(name, definition, found)[0]!,
      watches,
      overdueSince: found && overdueSince(found, definition, recent),
    };
  };
  return canAsk ? ask().catch(() => unknown) : unknown;
}

/** Without `canAsk`, nothing is asked of Temporal about schedules. */
export async function overviewOf(backend: Backend, job: JobDefinition, canAsk = true): Promise<JobOverview> {
  const found = await listExecutions(await backend.store(), { job: job.name }, RECENT);
  const confirmed = await Promise.all(
    found.filter(({ dryRun }) => !dryRun).map((execution) => confirm(backend, execution)),
  );
  const summaries = confirmed.map(summaryOf);
  const canStart = backend.config.jobs!.some(({ name }) => name === job.name);
  const [recent, schedules] = await Promise.all([
    withCounts(backend, summaries),
    Promise.all(
      (canStart ? job.schedules : []).map((definition) =>
        scheduleState(backend, job.name, definition, summaries, canAsk),
      ),
    ),
  ]);
  return {
    name: job.name,
    steps: job.steps.map(({ name }) => name),
    params: job.params && jsonSchemaOf(job.params),
    canStart,
    schedules,
    recent,
  };
}

/** The latest failure that nobody has resumed or given up. A later run with other parameters does not mend it. */
export function openFailure(recent: ExecutionSummary[]): ExecutionSummary | undefined {
  const isLatest = (run: ExecutionSummary): boolean =>
    recent.find(({ params }) => isDeepStrictEqual(params, run.params)) === run;
  return recent.find((run) => run.status === 'failed' && !run.abandoned && isLatest(run));
}

export const needsAttention = ({ recent, schedules }: JobOverview): boolean =>
  !!openFailure(recent) || schedules.some(({ overdueSince }) => overdueSince);

/** Each once, with those that only another job runs. */
export const servedJobs = ({ config }: Backend): JobDefinition[] => [
  ...new Map(
    knownJobs(config)
      .toReversed()
      .map((job) => [job.name, job]),
  ).values(),
];

/** What has failed or is overdue comes first, then what is running, and each of those by name. */
export async function overviewOfAll(backend: Backend, canAsk = true): Promise<JobOverview[]> {
  const jobs = await Promise.all(servedJobs(backend).map((job) => overviewOf(backend, job, canAsk)));
  const rank = (job: JobOverview): number => (needsAttention(job) ? 0 : job.recent[0]?.status === 'running' ? 1 : 2);
  return jobs.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
}
