import type { CallScopes } from '../databases/calls.js';
import type { Driver } from '../databases/contract.js';
import type { Claim } from '../databases/step-connection.js';
import type { StepContext } from '../jobs/context.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { isPlainObject, type Json, toJson } from '../jobs/json.js';
import { retryDelay } from '../jobs/policies.js';
import type { PartitionProgress } from '../jobs/progress.js';
import type { TaskletDefinition } from '../jobs/step.js';
import { settingsOf } from '../jobs/step-settings.js';
import { progressOf } from '../store/checkpoints.js';
import { Ledger } from '../store/ledger.js';
import type { ActiveRun } from './active-run.js';
import { Judged } from './boundary.js';
import { classify } from './classify.js';
import { countRetry } from './metrics.js';
import { stepAccess, stepContext, stepOptions } from './step-context.js';
import { type Supervision, supervise, untilTimeout } from './supervise.js';

const MAX_RESULT_BYTES = 64 * 1024;

/** Comes back unfinished, without spending an attempt, when it was asked to stop and did. */
export function runTasklet(run: ActiveRun, step: string): Promise<PartitionProgress> {
  return supervise(async (supervision) => {
    const { store } = run.deps;
    const definition = run.step(step, 'tasklet');
    const { instanceId, id: executionId } = run.execution;
    const ledger = new Ledger(store, await Ledger.claim(store, { instanceId, executionId, step, partition: 1 }));
    try {
      if (ledger.checkpoint.state !== 'done') await attempt(run, definition, ledger, supervision);
    } catch (error) {
      await ledger.rollback();
      if (!supervision.stopping.aborted) throw await judge(run, definition, ledger, error);
    } finally {
      await ledger.close();
    }
    return progressOf(ledger.checkpoint);
  });
}

async function attempt(
  run: ActiveRun,
  definition: TaskletDefinition,
  ledger: Ledger,
  { stopping, abandoned }: Supervision,
): Promise<void> {
  const base = await run.context(definition.name);
  const scope = { run, base, place: ledger.checkpoint, settings: await settingsOf(definition, base), signal: stopping };
  const database = run.deps.store.business;
  let knowsOfStop = false;
  const call = async (calls: CallScopes, context: StepContext, isBusy: () => boolean): Promise<unknown> => {
    const watched: StepContext = {
      ...context,
      get signal() {
        knowsOfStop = true;
        return stopping;
      },
    };
    // A statement cannot see the signal.
    const watch = setInterval(() => {
      if (abandoned.aborted && isBusy()) ledger.interrupt().catch(() => undefined);
    }, 250);
    return untilTimeout(() => calls.call('processor', () => definition.tasklet(watched))).finally(() =>
      clearInterval(watch),
    );
  };

  let returned: unknown;
  if (definition.transaction) {
    const { connection, contextOf } = stepAccess(scope);
    const [transaction] = await ledger.begin();
    connection.enter(transaction);
    try {
      returned = await call(connection.calls, contextOf('processor'), () => !transaction.isIdle);
      await connection.leave();
    } catch (error) {
      throw transaction.blame(error);
    } finally {
      connection.cut();
    }
  } else {
    const claim: Claim = { mark: ledger.mark, begin: async (modes) => (await ledger.beginApart(modes))[0] };
    const own = await database.autocommit(stepOptions(scope), claim);
    returned = await call(own.calls, stepContext(scope, own.db), () => own.isBusy()).finally(() => own.close());
    await ledger.begin();
  }
  // One that watches the signal may have returned early, with its work half done.
  if (knowsOfStop && stopping.aborted) return;
  await ledger.commit({ state: 'done', result: { value: storedResult(database.driver, definition.name, returned) } });
}

function storedResult(driver: Driver, step: string, returned: unknown): Json | undefined {
  // `(ctx) => ctx.db.execute(…)` and `() => fetch(…)` return objects that nobody meant to keep.
  const isData =
    (Array.isArray(returned) && !driver.isResult(returned)) || returned instanceof Date || isPlainObject(returned);
  if (returned === undefined || (typeof returned === 'object' && returned !== null && !isData)) return undefined;
  const json = toJson(returned, `The result of step "${step}"`);
  if (Buffer.byteLength(JSON.stringify(json)) <= MAX_RESULT_BYTES) return json;
  throw new ConfigurationError(
    `The result of step "${step}" exceeds 64 kB. Write it to a table or file, and return its name.`,
  );
}

async function judge(run: ActiveRun, definition: TaskletDefinition, ledger: Ledger, error: unknown): Promise<unknown> {
  const verdict = classify(error, definition);
  const step = definition.name;
  if (verdict.kind === 'infrastructure') {
    run.log.warn('The tasklet was interrupted, and will be tried again', { event: 'interrupted', step, error });
    return error;
  }
  // Temporal's count includes attempts that an outage or another worker took. Each execution has a new checkpoint.
  const attempt = ledger.checkpoint.retries + 1;
  ledger.checkpoint.rollbacks++;
  if (verdict.kind !== 'transient' || attempt >= verdict.policy.maxAttempts) {
    await ledger.saveAttempts();
    return new Judged(toFailure(error), error);
  }
  ledger.checkpoint.retries++;
  await ledger.saveAttempts();
  countRetry({ job: run.execution.job, step });
  run.log.warn('The tasklet failed, and will be tried again', { step, attempt, error });
  await run.tell('onRetry', step, (listener, context) => listener.onRetry?.({ step, attempt, error }, context));
  const failure = { type: toFailure(error).type, message: `Step "${step}" failed. The worker's log says why.` };
  return new Judged(failure, error, { retry: true, delay: retryDelay(verdict.policy, attempt, error) });
}
