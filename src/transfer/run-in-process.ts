import { setTimeout as sleep } from 'node:timers/promises';
import type { JobHandle } from '../client/handle.js';
import { createRunner } from '../client/runner.js';
import { createBackend } from '../client/servers/create-backend.js';
import { defineConfig } from '../jobs/config.js';
import type { Logger } from '../jobs/context.js';
import { RefusalError } from '../jobs/errors.js';
import type { JobResult } from '../jobs/result.js';
import { prepareWorker } from '../workers/worker.js';
import type { ImportOptions, TransferOptions } from './options.js';
import { hosting, settingsOnly, type Transfer } from './private-job.js';

const PROGRESS_EVERY = 250;

/** Runs an import or export on a worker of its own, and lets go of that and of the servers whatever happens. */
export async function runInProcess(
  transfer: Transfer,
  options: TransferOptions & Pick<ImportOptions, 'ephemeral'>,
): Promise<JobResult> {
  const { config = {}, ephemeral, signal, onProgress } = options;
  signal?.throwIfAborted();
  const backend = createBackend(settingsOnly(defineConfig(config)), { ephemeral, taskQueue: transfer.taskQueue });
  const ended = new AbortController();
  const pending: Promise<unknown>[] = [];
  try {
    const { job, start } = transfer.on(backend);
    // The same call finishes an execution whose process was killed.
    const handle = await start().catch((error: unknown) => {
      if (!(error instanceof RefusalError) || error.reason !== 'running' || error.executionId === undefined)
        throw error;
      return createRunner(backend).attach(error.executionId);
    });
    const stop = (): void =>
      void pending.push(
        handle.stop().catch((error: unknown) => backend.log.error('The job could not be stopped', { error })),
      );
    if (signal?.aborted) stop();
    else signal?.addEventListener('abort', stop, { signal: ended.signal });
    if (onProgress) pending.push(report(handle, onProgress, backend.log, ended.signal));

    const worker = (await prepareWorker(hosting(backend, job)))();
    pending.push(worker.stopped);
    ended.signal.addEventListener('abort', () => worker.shutdown());
    // On SIGINT or SIGTERM the SDK shuts it down, and nobody else would finish the job.
    const interrupted = worker.stopped.then((): never => {
      throw new Error(
        `The worker of execution ${handle.executionId} was shut down. Make the same call again to finish it.`,
      );
    });
    return await Promise.race([handle.result(), interrupted]);
  } finally {
    ended.abort();
    await Promise.allSettled(pending);
    await backend.close();
  }
}

async function report(
  handle: JobHandle,
  onProgress: NonNullable<TransferOptions['onProgress']>,
  log: Logger,
  ended: AbortSignal,
): Promise<void> {
  while (!ended.aborted) {
    // An outage is reported by whatever it holds up.
    const progress = await handle.progress().catch(() => undefined);
    try {
      if (progress) await onProgress(progress);
    } catch (error) {
      log.warn('onProgress failed', { error });
    }
    await sleep(PROGRESS_EVERY, undefined, { signal: ended }).catch(() => undefined);
  }
}
