// A file leaves its inbox before its execution ends, so that no ended run leaves that undone.
import { toFailure } from '../../jobs/failure.js';
import { withPlaces } from '../../jobs/places.js';
import type { Outcome } from '../../jobs/result.js';
import type { InboxFile } from '../../jobs/run-options.js';
import { freePath, moveFile, sight } from '../../places/inbox.js';
import { type Execution, recordFile } from '../../store/executions.js';
import type { ActiveRun } from '../active-run.js';
import { isInfrastructure } from '../classify.js';
import { isAsRead } from './as-read.js';

/** For a resume that a person has asked for, of a file that may have been moved away, or corrected. */
export function takeBack(run: ActiveRun, execution: Execution, signal: AbortSignal): Promise<void> {
  const { movedTo, ...file } = execution.options.file!;
  return withPlaces(run.deps.config.places, async () => {
    const moved = movedTo && !(await sight(file.path)) && (await sight(movedTo));
    if (moved) await moveFile(movedTo, moved.version, file.path, signal);
    const now = await sight(file.path);
    const isOurs = now && (now.version === file.version || (await isAsRead(run, file.path, signal)) !== false);
    await recordFile(run.deps.store, execution, isOurs ? { ...file, version: now.version } : file);
  });
}

async function move(run: ActiveRun, execution: Execution, outcome: Outcome, signal: AbortSignal): Promise<void> {
  let file = execution.options.file!;
  const record = (change: Partial<InboxFile>): Promise<void> =>
    recordFile(run.deps.store, execution, (file = { ...file, ...change }));
  const { path } = file;
  const folder = outcome.status === 'completed' ? file.done : outcome.status === 'failed' ? file.failed : undefined;
  if (!file.movedTo) {
    const now = await sight(path);
    if (!now) return record({ movedTo: null });
    if (now.version !== file.version) {
      // One that grew while it was read has been read whole. Any other is a new file.
      if (outcome.status !== 'completed' || !(await isAsRead(run, path, signal))) return;
      await record({ version: now.version });
    }
    if (folder === undefined) return;
    await record({ movedTo: await freePath(folder, path, String(execution.id)) });
  }
  try {
    await moveFile(path, file.version, file.movedTo!, signal);
    run.log.info(`Moved ${path} to ${file.movedTo}`, { event: 'file-moved' });
  } catch (error) {
    if (!isInfrastructure(error)) await record({ movedTo: undefined });
    throw error;
  }
}

/** A run whose file cannot be moved has failed, and a resume has only that left to do. */
export async function withFileMoved(
  run: ActiveRun,
  execution: Execution,
  outcome: Outcome,
  signal: AbortSignal,
): Promise<Outcome> {
  try {
    await withPlaces(run.deps.config.places, () => move(run, execution, outcome, signal));
    return outcome;
  } catch (error) {
    if (isInfrastructure(error) || signal.aborted) throw error;
    const { type, message } = toFailure(error);
    const problem = `${execution.options.file!.path} could not be moved. ${message}`;
    if (outcome.status === 'completed')
      return { status: 'failed', error: { type, message: `Every step has completed, but ${problem}` } };
    run.log.error(problem, { event: 'file-not-moved' });
    return outcome;
  }
}
