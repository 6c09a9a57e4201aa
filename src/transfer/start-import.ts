import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { and, eq, isNull, not, or, sql } from 'drizzle-orm';
import type { JobHandle } from '../client/handle.js';
import { sourceAt } from '../places/resolve-path.js';
import { eachBlock } from '../places/content-stream.js';
import { ConfigurationError, DataSourceError, RefusalError } from '../jobs/errors.js';
import { identify } from '../jobs/identity.js';
import type { StartOptions } from '../jobs/run-options.js';
import { type Execution, latestExecution, selectExecutions } from '../store/executions.js';
import type { Store } from '../store/store.js';
import type { Session } from '../cli/session.js';
import { labelOf, resolveTable } from './catalog.js';
import { importJob, type ImportParams, keepPlan } from './import-job.js';
import { type ImportOrder, planImport } from './import-plan.js';
import { makeWay, thisStarter } from './takeover.js';
import { withFlags } from './wording.js';

export type ImportRequest = Pick<ImportOrder, 'file' | 'read' | 'load'> & { table: string };

/** Of what the file holds, so compressing it makes no difference. */
async function hashOf(path: string): Promise<string> {
  const hash = createHash('sha256');
  await eachBlock(await sourceAt(path), (block) => !!hash.update(block));
  return hash.digest('hex').slice(0, 32);
}

/** What is found before a job starts is a wrong call. */
export function asWrongCall(error: unknown): never {
  const isOurs = error instanceof DataSourceError || error instanceof ConfigurationError;
  throw isOurs ? new ConfigurationError(withFlags(error.message)) : error;
}

/** The last execution of the instance that has read this content, or else of an unfinished one of this file. */
async function predecessor(store: Store, order: ImportOrder, content: string): Promise<Execution | undefined> {
  const { executions, instances, stepExecutions: steps } = store.tables;
  const has = (name: keyof ImportParams, value: string): ReturnType<typeof sql> =>
    sql`${executions.params} ->> ${name}::text = ${value}`;
  const lastOfInstance = async (where: ReturnType<typeof and>): Promise<Execution | undefined> => {
    const ofTable = and(eq(executions.job, importJob.name), has('schema', order.schema), has('name', order.name));
    const [found] = await selectExecutions(
      store,
      and(ofTable, not(instances.dryRun), isNull(instances.abandonedAt), where),
      1,
    );
    return found && (await selectExecutions(store, eq(executions.instanceId, found.instanceId), 1))[0];
  };
  // A file that was turned away as no correction of its instance's has not been imported by it.
  const wasRead = sql`(${executions.status} <> 'failed' or exists (
    select from ${steps} where ${steps.executionId} = ${executions.id} and ${steps.itemsRead} > ${steps.readBefore}))`;
  const same = await lastOfInstance(and(has('content', content), or(has('source', content), wasRead)));
  if (same) return same;
  const namesake = await lastOfInstance(has('file', order.file));
  return namesake?.status === 'completed' ? undefined : namesake;
}

/** Checks the file against the table, finds the instance that it belongs to, and starts or resumes that. */
export async function startImport(
  { backend, client }: Session,
  request: ImportRequest,
  given: StartOptions,
): Promise<JobHandle> {
  const store = await backend.store();
  const { db } = store.business;
  const { read, load } = request;
  const order: ImportOrder = { ...(await resolveTable(db, request.table)), file: resolve(request.file), read, load };
  const [content, plan] = await Promise.all([hashOf(order.file), planImport(db, order)]).catch(asWrongCall);

  const earlier = await predecessor(store, order, content);
  // The history of a table that was dropped says nothing of a new one. A running import may not have committed its table.
  const options = plan.isNew && earlier?.status !== 'running' ? { ...given, again: true, fromStart: true } : given;
  if (earlier?.status === 'completed' && !options.again && !options.dryRun) {
    throw new RefusalError(
      `The content of ${request.file}, or a correction of it, has already been imported into "${labelOf(order)}", by execution ${earlier.id}. ` +
        'Pass --again to import it once more.',
      'completed',
      String(earlier.id),
    );
  }
  const source = earlier && earlier.status !== 'completed' ? (earlier.params as ImportParams).source : content;
  const params: ImportParams = { ...order, source, content, starter: await thisStarter(backend) };
  const { key } = identify(importJob.definition, params);
  await makeWay(backend, await latestExecution(store, importJob.name, key), params, options);
  keepPlan(params.starter, plan);
  return client.start(importJob, params, options);
}
