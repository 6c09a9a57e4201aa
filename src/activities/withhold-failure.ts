// A step's error may quote its records, which have no place in Temporal's history.
import { Context } from '@temporalio/activity';
import { databaseErrorOf } from '../databases/error-kinds.js';
import { knownJob } from '../jobs/config.js';
import { capped, storable, toFailure } from '../jobs/failure.js';
import { redact } from '../jobs/redact.js';
import type { Failure } from '../jobs/result.js';
import type { StepDefinition } from '../jobs/step.js';
import { keepFailure } from '../store/kept-failures.js';
import type { ActiveRun } from './active-run.js';
import { judge, Judged } from './boundary.js';
import { isInfrastructure } from './classify.js';

/** Runs a step's activity, and keeps the message of its failure in the store instead of the history. */
export async function withholding<T>(run: ActiveRun, step: string, activity: Promise<T>): Promise<T> {
  try {
    return await activity;
  } catch (error) {
    const judged = judge(error);
    const { attempt, retryPolicy } = Context.current().info;
    if (judged.fate.retry && attempt !== retryPolicy?.maximumAttempts) throw judged;
    const failure = judged.fate.retry ? gaveUp(step, toFailure(judged.source)) : judged.failure;
    const pointer = await keep(run, step, failure, judged);
    throw new Judged(pointer ? withGist(run, step, pointer, judged) : failure, judged.source);
  }
}

function gaveUp(step: string, { type, message }: Failure): Failure {
  return { type, message: `${message}\nStep "${step}" gave up waiting for this to pass. Run the job again to resume.` };
}

/** Gives what may stand in the history, or nothing if the step is not on record. */
async function keep(run: ActiveRun, step: string, failure: Failure, judged: Judged): Promise<Failure | undefined> {
  const line = judged.fate.record?.line;
  const state = databaseErrorOf(judged.source)?.code;
  const hint = `${line === undefined ? '' : ` at line ${line}`}${state ? ` with SQLSTATE ${state}` : ''}`;
  try {
    return await keepFailure(run.deps.store, run.execution, step, failure, hint);
  } catch (keeping) {
    if (isInfrastructure(keeping)) throw judged.fate.retry ? judged : keeping;
    run.log.error('The step failed, and its error could not be stored', { step, error: failure });
    const reason = (databaseErrorOf(keeping) ?? toFailure(keeping)).message;
    const message = `Step "${step}" failed${hint}, and the worker's log says why. Storing that failed too: ${reason}`;
    return { type: failure.type, message };
  }
}

function withGist({ deps, execution }: ActiveRun, step: string, pointer: Failure, { source, fate }: Judged): Failure {
  const steps = knownJob(deps.config, execution.job)?.steps;
  const fixed = fixedMessage(
    steps?.find(({ name }) => name === step),
    source,
  );
  if (!fixed) return pointer;
  // A table's positions are its keys.
  const place = /^record \d+$/.test(fate.record?.position ?? '') ? `${fate.record!.position}: ` : '';
  return { ...pointer, message: `${pointer.message} In short: ${place}${fixed}` };
}

/** An error's message, if it stands as a literal in one of the step's functions and so can quote no record. */
function fixedMessage(step: StepDefinition | undefined, error: unknown): string | undefined {
  if (!step || step.kind === 'job' || !(error instanceof Error) || !error.message) return undefined;
  const own = step.kind === 'tasklet' ? [step.tasklet] : step.processors.map(({ process }) => process);
  const source = [...own, step.when].join('\n');
  const isFixed = ['"', "'", '`'].some((quote) => source.includes(quote + error.message + quote));
  return isFixed ? storable(capped(redact(error.message), 200)) : undefined;
}
