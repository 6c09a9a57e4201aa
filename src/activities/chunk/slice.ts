import { once } from 'node:events';
import type { PartitionProgress } from '../../jobs/progress.js';
import { settingsOf } from '../../jobs/step-settings.js';
import { progressOf } from '../../store/checkpoints.js';
import { Ledger } from '../../store/ledger.js';
import type { SliceInput } from '../../workflows/activity-contract.js';
import { isInfrastructure } from '../classify.js';
import type { ActiveRun } from '../active-run.js';
import { pause, supervise } from '../supervise.js';
import { dryRunOf } from './dry-run.js';
import { ChunkLoop } from './loop.js';

/** How long abandoned code that ignores its signal is waited for. It is fenced off, so it can do no harm in the database. */
const PATIENCE = 2000;

/** Works on a partition for some seconds. A slice that is asked to stop comes back like any other, spending no attempt. */
export function runSlice(
  run: ActiveRun,
  { step, partition, stopAt = Infinity }: SliceInput,
): Promise<PartitionProgress> {
  return supervise(async (supervision) => {
    const { abandoned } = supervision;
    const { store } = run.deps;
    const { instanceId, id: executionId, dryRun } = run.execution;
    const definition = run.step(step, 'chunk');
    const base = await run.context(step);
    const settings = await settingsOf(definition, base);
    const place = await Ledger.claim(store, { instanceId, executionId, step, partition });
    const scope = { run, base, place, settings, signal: abandoned };
    const work = dryRun
      ? dryRunOf(scope, definition)
      : { step: definition, ledger: new Ledger(store, place), duration: run.deps.sliceDuration };
    const { ledger } = work;
    const loop = new ChunkLoop({ ...work, scope, supervision, stopAt });

    const ended = new AbortController();
    const giveUp = async (): Promise<void> => {
      if (!abandoned.aborted) await once(abandoned, 'abort', { signal: ended.signal });
      await ledger.interrupt().catch(() => undefined);
      await pause(PATIENCE, ended.signal);
    };
    try {
      await Promise.race([loop.run(), giveUp()]);
    } catch (error) {
      if (abandoned.aborted) return progressOf(ledger.checkpoint);
      if (!isInfrastructure(error)) throw error;
      base.log.warn('The step was interrupted, and will go on from its checkpoint', { event: 'interrupted', error });
      // Temporal counts attempts for each activity. Ending this one in peace makes it count only those without progress.
      if (ledger.checkpoint.commits === place.commits) throw error;
    } finally {
      ended.abort();
      await ledger.close();
    }
    return progressOf(ledger.checkpoint);
  });
}
