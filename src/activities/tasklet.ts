import { Context } from '@temporalio/activity';
import type { StepContext } from '../jobs/context.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { isPlainObject, type Json, toJson } from '../jobs/json.js';
import { retryDelay } from '../jobs/policies.js';
import type { PartitionProgress } from '../jobs/progress.js';
import type { Sql } from '../jobs/sql.js';
import type { TaskletDefinition } from '../jobs/step.js';
import { progressOf } from '../store/checkpoints.js';
import { markOf } from '../store/fence.js';
import { Ledger } from '../store/ledger.js';
import { Transaction } from '../store/transaction.js';
import { finalFailure, Judged, passingFailure } from './boundary.js';
import { classify } from './classify.js';
import { Link } from './link.js';
import { countRetry } from './metrics.js';
import type { Run } from './run.js';
import { stepContext } from './step-context.js';
import { type Supervision, supervise } from './supervise.js';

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
  const scope = { run, base: await run.context(definition.name), place: ledger.checkpoint, signal: stopping };
  let knowsOfStop = false;
  const call = async (connection: Transaction, sql: Pick<Sql, 'query'>): Promise<unknown> => {
    const context: StepContext = {
      ...stepContext(scope, sql),
      get signal() {
        knowsOfStop = true;
        return stopping;
      },
    };
    // A statement cannot see the signal.
    const watch = setInterval(() => {
      if (abandoned.aborted && !connection.isIdle) ledger.interrupt().catch(() => undefined);
    }, 250);
    try {
      return await definition.tasklet(context);
    } finally {
      clearInterval(watch);
    }
  };

  let returned: unknown;
  if (definition.transaction) {
    const link = new Link();
    const [transaction] = await ledger.begin();
    link.transaction = transaction;
    returned = await call(transaction, link.gated).finally(() => (link.transaction = undefined));
  } else {
    const connection = await Transaction.none(run.deps.store.business.pool);
    try {
      await connection.query(`select pg_advisory_lock_shared(${markOf(ledger.checkpoint)})`);
      returned = await call(connection, connection);
    } finally {
      connection.discard();
    }
    await ledger.begin();
  }
  // One that watches the signal may have returned early, with its work half done.
  if (knowsOfStop && stopping.aborted) return;
  await ledger.commit({ state: 'done', result: { value: storedResult(definition.name, returned) } });
}

function storedResult(step: string, returned: unknown): Json | undefined {
  // `(ctx) => ctx.db.execute(…)` and `() => fetch(…)` return objects that nobody meant to keep.
  const isData = Array.isArray(returned) || returned instanceof Date || isPlainObject(returned);
  if (returned === undefined || (typeof returned === 'object' && returned !== null && !isData)) return undefined;
  const json = toJson(returned, `The result of step "${step}"`);
  if (Buffer.byteLength(JSON.stringify(json)) <= MAX_RESULT_BYTES) return json;
  throw new ConfigurationError(
    `The result of step "${step}" exceeds 64 kB. Write it to a table or file, and return its name.`,
  );
}

async function judge(run: Run, definition: TaskletDefinition, ledger: Ledger, error: unknown): Promise<unknown> {
  const verdict = classify(error, definition);
  const { attempt } = Context.current().info;
  const step = definition.name;
  if (verdict.kind === 'infrastructure') {
    run.log.warn('The tasklet was interrupted, and will be tried again', { step, error });
    return error;
  }
  ledger.checkpoint.rollbacks++;
  if (verdict.kind !== 'transient' || attempt >= verdict.policy.maxAttempts) {
    await ledger.saveAttempts();
    return new Judged(finalFailure(toFailure(error), error));
  }
  ledger.checkpoint.retries++;
  await ledger.saveAttempts();
  countRetry({ job: run.execution.job, step });
  run.log.warn('The tasklet failed, and will be tried again', { step, attempt, error });
  await run.notify('onRetry', async (listener) =>
    listener.onRetry?.({ step, attempt, error }, await run.context(step)),
  );
  return new Judged(passingFailure(error, retryDelay(verdict.policy, attempt)));
}
