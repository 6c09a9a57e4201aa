import { hosting, settingsOnly, type Transfer } from '../transfer/private-job.js';
import type { CommonFlags } from './flags.js';
import { startAndFollow } from './follow.js';
import { withSession } from './session.js';

/** Runs an import or export as `towpath run` does a job, on a worker of its own. */
export async function followTransfer(transfer: Transfer, flags: CommonFlags): Promise<void> {
  await withSession(flags, { adapt: settingsOnly, taskQueue: transfer.taskQueue }, (session) => {
    const { job, start } = transfer.on(session.backend);
    return startAndFollow({ ...session, backend: hosting(session.backend, job) }, { ...flags, worker: true }, start);
  });
}
