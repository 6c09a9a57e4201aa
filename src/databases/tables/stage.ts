// What `replace` and `missing` share: knowing a stage again, and applying it when the step completes.
import { DataSourceError } from '../../jobs/errors.js';
import { toFailure } from '../../jobs/failure.js';
import { sha256 } from '../../jobs/identity.js';
import type { Json } from '../../jobs/json.js';
import { formatCount } from '../../jobs/progress.js';
import type { WriteContext } from '../../jobs/writer.js';
import { hasKind } from '../error-kinds.js';
import type { Relation } from './contract.js';
import type { Shrinkage, Stage } from './staging-contract.js';

/** Stored with every chunk. */
export type StageState = { stage: string; token: string };

/** A dry run that rehearses a resume goes on with the stage of that instance. */
export function stageName({ state, owner, stepKey }: WriteContext): string {
  return (state as StageState | undefined)?.stage ?? sha256(owner.instanceId, owner.round, stepKey).slice(0, 20);
}

/** Throws unless all that these states have committed is in this stage. */
export function assertWhole(stage: Stage, { quoted }: Relation, states: readonly (Json | undefined)[]): void {
  if (!stage.fits) {
    throw new DataSourceError(
      `The step began with another table than ${quoted} as it is now, or with another key. Change it back, or pass --from-start.`,
    );
  }
  if (states.every((state) => (state as StageState | undefined)?.token === stage.token)) return;
  throw new DataSourceError(
    `What the step had set aside for ${quoted} is not all there: its staging table was dropped, or its writer was ` +
      'changed. Pass --from-start.',
  );
}

export async function applyStage(
  stage: Stage,
  { quoted }: Relation,
  maxShrink: number,
  { step }: WriteContext,
): Promise<void> {
  const shrinkage = await stage.measure();
  const { before, removed } = shrinkage;
  if (removed > 0 && removed / Math.max(before, removed) > maxShrink) throw tooMany(quoted, shrinkage, maxShrink);
  step.log.info(`Bringing ${quoted} in line with the input`, { before, removed });
  try {
    await stage.apply();
  } catch (error) {
    if (!hasKind(error, 'bad-data', 'other')) throw error;
    throw new DataSourceError(
      `Table ${quoted} refused the change that completes the step, and none of that was made: ${toFailure(error).message}\n` +
        'Remove the obstacle and run again to resume, or correct the input and pass --from-start.',
    );
  }
  await stage.drop();
}

function tooMany(quoted: string, { before, removed, by }: Shrinkage, maxShrink: number): DataSourceError {
  const share = Math.min(1, Math.ceil((100 * removed) / before) / 100);
  const what = by ? `, whose (${by.join(', ')}) the input does not have` : '';
  return new DataSourceError(
    `${quoted} would lose ${formatCount(removed)} of its ${formatCount(before)} rows${what}, and \`maxShrink\` allows ` +
      `a share of ${maxShrink}. They were all kept. If the input was cut off or wrong, correct it and pass ` +
      `--from-start. If this is meant, raise \`maxShrink\` to ${share} and run again to resume.`,
  );
}
