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
import { Judged } from './boundary.js';
import { classify } from './classify.js';
import { countRetry } from './metrics.js';
import type { Run } from './active-run.js';
import { stepContext } from './step-context.js';
import { type Supervision, supervise } from './supervise.js';
import { autocommit } from '../databases/postgres/user-db/autocommit.js';
import { Calls } from '../databases/calls.js';
import { userDatabase } from '../databases/postgres/user-db/drizzle.js';
import { Link, PATIENCE } from '../databases/postgres/user-db/step-connection.js';

const MAX_RESULT_BYTES = 64 * 1024;

/** Comes back unfinished, without spending an attempt, when it was asked to stop and did. */
export function runTasklet(run: Run, step: string): Promise<PartitionProgress> {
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
  run: Run,
  definition: TaskletDefinition,
  ledger: Ledger,
  { stopping, abandoned }: Supervision,
): Promise<void> {
  const base = await run.context(definition.name);
  const scope = { run, base, place: ledger.checkpoint, settings: await settingsOf(definition, base), signal: stopping };
  let knowsOfStop = false;
  const call = async (calls: Calls, context: StepContext, isBusy: () => boolean): Promise<unknown> => {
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
    return calls.call('processor', () => definition.tasklet(watched)).finally(() => clearInterval(watch));
  };

  let returned: unknown;
  if (definition.transaction) {
    const link = new Link(scope);
    const [transaction] = await ledger.begin();
    link.rooms.enter(transaction);
    try {
      returned = await call(link.calls, link.context('processor'), () => !transaction.isIdle);
      await link.rooms.leave();
    } catch (error) {
      throw transaction.blame(error);
    } finally {
      link.rooms.cut();
    }
  } else {
    const runner = await autocommit(run.deps.store, ledger, scope.settings);
    const calls = new Calls(runner, PATIENCE * run.deps.heartbeatTimeout);
    const context = stepContext(scope, userDatabase(run, calls, 'processor', runner.hasSession));
    returned = await call(calls, context, () => runner.isBusy).finally(() => runner.close());
    await ledger.begin();
  }
  // One that watches the signal may have returned early, with its work half done.
  if (knowsOfStop && stopping.aborted) return;
  await ledger.commit({ state: 'done', result: { value: storedResult(definition.name, returned) } });
}

/** Several statements in one `db.execute` give a list of pg's results, and so does `Promise.all`. */
function isQueryResult(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > 0 && value.every(isQueryResult);
  return value instanceof Object && !isPlainObject(value) && 'command' in value && 'rowCount' in value;
}

function storedResult(step: string, returned: unknown): Json | undefined {
  // `(ctx) => ctx.db.execute(…)` and `() => fetch(…)` return objects that nobody meant to keep.
  const isData =
    (Array.isArray(returned) && !isQueryResult(returned)) || returned instanceof Date || isPlainObject(returned);
  if (returned === undefined || (typeof returned === 'object' && returned !== null && !isData)) return undefined;
  const json = toJson(returned, `The result of step "${step}"`);
  if (Buffer.byteLength(JSON.stringify(json)) <= MAX_RESULT_BYTES) return json;
  throw new ConfigurationError(
    `The result of step "${step}" exceeds 64 kB. Write it to a table or file, and return its name.`,
  );
}

async function judge(run: Run, definition: TaskletDefinition, ledger: Ledger, error: unknown): Promise<unknown> {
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
  return new Judged(failure, error, { retry: true, delay: retryDelay(verdict.policy, attempt) });
}
