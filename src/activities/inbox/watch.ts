// Which files of an inbox need a run. All that is known of a file is in the latest execution with its parameters.
import { findJob } from '../../jobs/config.js';
import type { Logger } from '../../jobs/context.js';
import { ConfigurationError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { JobDefinition } from '../../jobs/job.js';
import { withFields } from '../../jobs/log.js';
import { parseParams } from '../../jobs/params.js';
import { withPlaces } from '../../jobs/places.js';
import { findSchedule, type Inbox } from '../../jobs/schedule.js';
import type { Sighting } from '../../places/contract.js';
import { filesMatching, sight } from '../../places/inbox.js';
import { admit, requestFor } from '../../store/admission.js';
import { LOST } from '../../store/close-execution.js';
import { type Execution, latestExecution } from '../../store/executions.js';
import type { Activities, Launch, SeenFile } from '../../workflows/activity-contract.js';
import type { ScheduleName } from '../../workflows/schedule-contract.js';
import { ActiveRun } from '../active-run.js';
import { isInfrastructure } from '../classify.js';
import type { Dependencies } from '../dependencies.js';
import { supervise } from '../supervise.js';
import { isAsRead } from './as-read.js';

/** The rest wait for the next look, which keeps a history short. */
const FILES_AT_ONCE = 200;

type Watch = { deps: Dependencies; job: JobDefinition; inbox: Inbox; log: Logger; signal: AbortSignal };
type File = Sighting & { path: string };

/** Whether an execution that no workflow is running has dealt with this very file. */
function hasDealtWith(
  { options: { file }, status, error, startedAt }: Execution,
  { path, version, arrivedAt }: File,
): boolean {
  if (!file) return (status === 'completed' || status === 'stopped') && arrivedAt <= startedAt.getTime();
  if (file.path !== path || file.version !== version) return false;
  return file.movedTo === undefined && status !== 'running' && error?.type !== LOST.error!.type;
}

async function wantedRun(
  { deps, job, inbox }: Watch,
  file: File,
): Promise<(Launch & { latest: Execution | undefined }) | undefined> {
  const params = await parseParams(job.name, job.params, await inbox.params(file.path));
  const launch = requestFor(job, params, {}, deps.temporalLabel);
  const latest = await latestExecution(deps.store, job.name, launch.request.identity);
  if ((latest && hasDealtWith(latest, file)) || (await deps.isTaken(launch.workflowId))) return undefined;
  const other = latest?.options.file;
  if (other && other.path !== file.path && other.movedTo === undefined && (await sight(other.path))) {
    throw new ConfigurationError(
      `It has the same identifying parameters as ${other.path}. Make them differ for each path, or take one of the two away.`,
    );
  }
  return { ...launch, latest };
}

/** A file under the name of an unfinished run is that run's if it is the same one, or a correction of it. */
async function belongsTo({ deps, signal }: Watch, latest: Execution, { path, version }: File): Promise<boolean> {
  const run = new ActiveRun(deps, latest);
  const asRead = await isAsRead(run, path, signal).finally(() => run.dispose());
  if (asRead === false) {
    const message = `${path} differs from the part that execution ${latest.id} had read, so it is run as a new file. What that execution wrote stays.`;
    run.log.warn(message, { event: 'file-replaced' });
  }
  return asRead ?? (latest.options.file?.path === path && latest.options.file.version === version);
}

async function prepare(watch: Watch, { path, version }: SeenFile): Promise<Launch | undefined> {
  const { deps, job, inbox } = watch;
  const now = await sight(path);
  const wanted = now?.version === version && (await wantedRun(watch, { path, ...now }));
  if (!wanted) return undefined;
  const { latest } = wanted;
  const isUnfinished = latest && latest.status !== 'completed' && !latest.abandonedAt;
  const resumes = isUnfinished && (await belongsTo(watch, latest, { path, ...now }));
  const file = { path, version, done: inbox.done, failed: inbox.failed };
  const options = resumes
    ? { file, resumeOnly: latest.instanceId, keepSkipBudget: true }
    : { file, again: true, fromStart: true };
  // Whoever decides on the same state makes the same request, and a request has one execution.
  const id = sha256(job.name, wanted.request.identity, path, version, latest?.requestId);
  const request = {
    ...wanted.request,
    options,
    requestId: id.slice(0, 32).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  };
  await admit(deps.store, job, request, latest);
  return { request, workflowId: deps.workflowIdFor(wanted.workflowId) };
}

/** What is wrong with one file is logged, and holds up no other. */
function apart<T>({ log }: Watch, path: string, work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    if (isInfrastructure(error)) throw error;
    log.error(`No run could be started for ${path}`, { event: 'schedule-failed', error });
    return undefined;
  });
}

async function look(watch: Watch): ReturnType<Activities['lookAtInbox']> {
  const { pattern, done, failed, settle } = watch.inbox;
  const files: SeenFile[] = [];
  for (const file of await filesMatching(pattern, [done ?? [], failed ?? []].flat())) {
    if (await apart(watch, file.path, wantedRun(watch, file))) files.push({ path: file.path, version: file.version });
    if (files.length === FILES_AT_ONCE) break;
  }
  return { files, settle };
}

function watching<T>(deps: Dependencies, name: ScheduleName, work: (watch: Watch) => Promise<T>): Promise<T> {
  const log = withFields(deps.log, { job: name.job, schedule: name.schedule });
  return supervise(async ({ stopping: signal }) => {
    try {
      const job = findJob(deps.config, name.job);
      const inbox = findSchedule(job, name.schedule);
      if (inbox.kind !== 'file')
        throw new ConfigurationError(`On this worker, schedule "${inbox.name}" watches no files.`);
      return await withPlaces(deps.config.places, () => work({ deps, job, inbox, log, signal }));
    } catch (error) {
      log.error('An inbox could not be looked at', { event: 'schedule-failed', error });
      throw error;
    }
  });
}

export const lookAtInbox = (deps: Dependencies, name: ScheduleName): ReturnType<Activities['lookAtInbox']> =>
  watching(deps, name, look);

export const prepareFileRun = (deps: Dependencies, input: ScheduleName & SeenFile): Promise<Launch | undefined> =>
  watching(deps, input, (watch) => apart(watch, input.path, prepare(watch, input)));
