import { connect } from '../client/backend.js';
import type { JobHandle } from '../client/handle.js';
import { RefusalError } from '../jobs/errors.js';
import type { JobResult } from '../jobs/result.js';
import type { RunningWorker } from '../workers/worker.js';
import { sayDatabase } from './database.js';
import { EXIT } from './exit.js';
import type { CommonFlags } from './flags.js';
import { readyWorker } from './host-worker.js';
import type { Session } from './session.js';
import { interruption, onAbort } from './signals.js';
import { hideEvents } from './terminal/logger.js';
import { print, printJson, say } from './terminal/output.js';
import { showProgress } from './terminal/progress.js';
import { printSummary } from './terminal/summary.js';

export interface FollowFlags extends CommonFlags {
  detach?: boolean;
  worker?: boolean;
}

/**
 * Starts a job with `start`, or attaches to it if it is running; hosts a worker where one is called for; shows the
 * progress and the result; and sets the exit status. Returns nothing with `--detach`.
 */
export async function startAndFollow(
  session: Session,
  flags: FollowFlags,
  start: () => Promise<JobHandle>,
): Promise<JobResult | undefined> {
  const { backend, client } = session;
  if (flags.detach) return void (await detach(session, flags, await start()));
  // The progress bar and the summary say all this.
  hideEvents('progress', 'note', 'job-started', 'job-ended');
  const interrupted = interruption('Stopping at the next chunk.');
  const startedAt = Date.now();

  const [, temporal] = await connect(backend);
  if (interrupted.aborted) return void (process.exitCode = EXIT.stopped);
  // Its thread loads while the job is being started.
  const ready = (flags.worker ?? temporal.isEmbedded) ? readyWorker(backend) : undefined;
  const isSettled = Promise.allSettled([ready]);
  const handle = await start().catch(async (error: unknown) => {
    await isSettled;
    if (!(error instanceof RefusalError) || error.reason !== 'running' || error.executionId === undefined) throw error;
    say(
      `This job is already running, as execution ${error.executionId}. Following it as it was started; Ctrl-C stops it.`,
    );
    return client.attach(error.executionId);
  });
  await sayDatabase(session);
  let stopping: Promise<void> | undefined;
  onAbort(interrupted, () => {
    stopping = handle.stop().catch((error: unknown) => backend.log.error('The job could not be stopped', { error }));
  });

  let worker: RunningWorker | undefined;
  const hideProgress = showProgress(handle);
  try {
    worker = (await ready)?.();
    const ended = handle.result();
    // A worker that fails ends the wait. One that merely stops leaves the job to others.
    const result = await Promise.race([ended, worker?.stopped.then(() => ended) ?? ended]);
    worker?.shutdown();
    await hideProgress(result);
    process.exitCode = EXIT[result.status];
    if (flags.json) printJson(result);
    else await printSummary(session, result, { ...flags, seconds: (Date.now() - startedAt) / 1000 });
    return result;
  } finally {
    worker?.shutdown();
    await Promise.all([hideProgress(), stopping, worker?.stopped]);
  }
}

async function detach(
  session: Session,
  flags: FollowFlags,
  { executionId, workflowId, uiUrl }: JobHandle,
): Promise<void> {
  await sayDatabase(session);
  if (flags.json) printJson({ executionId, workflowId, uiUrl });
  else print(`Started execution ${executionId}. Follow it with: towpath status ${executionId} --watch`);
  if ((await session.backend.temporal()).isEmbedded)
    say('On the local servers it runs only while "towpath dev" or another worker does.');
}
