import { readerOf } from '../../jobs/compose.js';
import { DataSourceError } from '../../jobs/errors.js';
import type { ChunkStepDefinition } from '../../jobs/step.js';
import { settingsOf } from '../../jobs/step-settings.js';
import { canonicalPath } from '../../places/resolve-path.js';
import { stepState } from '../../store/checkpoints.js';
import type { ActiveRun } from '../active-run.js';
import { readOnly } from '../read-only.js';

async function holdsFor(
  run: ActiveRun,
  step: ChunkStepDefinition,
  path: string,
  signal: AbortSignal,
): Promise<boolean | undefined> {
  const state = await stepState(run.deps.store, run.execution.instanceId, step.name);
  const begun = state?.partitions.filter(({ itemsRead }) => itemsRead > 0) ?? [];
  if (begun.length === 0) return undefined;
  const base = await run.context(step.name);
  const scope = { run, base, signal, place: state!.head, settings: await settingsOf(step, base) };
  return readOnly(scope, async ({ connection, contextOf }) => {
    const context = contextOf('reader');
    const reader = await readerOf(step, context);
    // It may name a file within an archive.
    if (!reader.paths?.some((own) => canonicalPath(own.replace(/(?<=\.zip)\/.*/is, '')) === canonicalPath(path)))
      return undefined;
    try {
      for (const { cursor, spec, state } of begun) {
        const where = { cursor: cursor.value, partition: spec.value };
        const session = await reader.open({
          ...where,
          step: context,
          sql: connection.sql('reader'),
          note: () => undefined,
        });
        const more = await (state === 'open' ? Promise.resolve(undefined) : session.read(1)).finally(() =>
          session.close(),
        );
        if (more) return false;
      }
      return true;
    } catch (error) {
      if (error instanceof DataSourceError) return false;
      throw error;
    }
  });
}

/**
 * Whether the file at `path` holds just what the run's instance has read of it, and no more where it has read to the end.
 * The readers are asked, as in a resume. Undefined if no step has committed a record of it.
 */
export async function isAsRead(run: ActiveRun, path: string, signal: AbortSignal): Promise<boolean | undefined> {
  let answer: boolean | undefined;
  for (const step of run.job.steps) {
    if (step.kind === 'chunk') answer = (await holdsFor(run, step, path, signal)) ?? answer;
    if (answer === false) break;
  }
  return answer;
}
