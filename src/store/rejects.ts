import { type SQL, sql } from 'drizzle-orm';
import type { Reject } from '../jobs/listeners.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

/** The step's position, execution, partition, chunk, ordinal and fatality of the last reject on a page. */
export const REJECT_CURSOR = /^\d{1,9}-\d{1,15}-\d{1,9}-\d{1,15}-\d{1,9}-[01]$/;

/**
 * A page of the records skipped by an execution and by those that it resumed, then the one that failed it, in the order
 * read. A page costs the same wherever it is. `after` matches `REJECT_CURSOR`.
 */
export async function rejectPage(
  store: Store,
  execution: Execution,
  { after, limit }: { after: string | undefined; limit: number },
): Promise<{ rejects: Reject[]; next?: string }> {
  const { executions, stepExecutions, stepExceptions } = store.tables;
  const [position, executionId, partition, chunk, ordinal, fatal] = (after ?? '0-0-0-0-0-0').split('-');
  const step = (operator: SQL): SQL => sql`(s.position, e.id) ${operator} (${position}::int, ${executionId}::bigint)`;
  const { rows } = await store.audit.db.execute<{ cursor: string; reject: Reject }>(sql`
    select concat_ws('-', s.position, e.id, x.partition, x.chunk, x.ordinal, x.fatal::int) as cursor,
      json_strip_nulls(json_build_object(
        'step', x.step, 'phase', x.phase, 'position', x.position, 'line', x.line, 'record', x.record, 'header', x.header,
        'error', json_build_object('type', x.type, 'message', x.message), 'fatal', x.fatal)) as reject
    from ${executions} e join ${stepExecutions} s on s.execution_id = e.id, lateral (
      select * from ${stepExceptions}
      where execution_id = e.id and step = s.step and (not fatal or e.id = ${execution.id})
        and (partition, chunk, ordinal, fatal) > (
          case when ${step(sql`=`)} then ${partition}::int else -1 end,
          ${chunk}::bigint, ${ordinal}::int, ${fatal}::boolean)
      order by partition, chunk, ordinal, fatal limit ${limit + 1}) x
    where e.instance_id = ${execution.instanceId} and e.id <= ${execution.id} and ${step(sql`>=`)}
    order by s.position, e.id, x.partition, x.chunk, x.ordinal, x.fatal limit ${limit + 1}`);
  const page = rows.slice(0, limit);
  return { rejects: page.map(({ reject }) => reject), ...(rows.length > limit && { next: page.at(-1)?.cursor }) };
}

/** Every page in turn, since there may be millions. */
export async function* rejectsOf(store: Store, execution: Execution): AsyncGenerator<Reject> {
  let after: string | undefined;
  do {
    const { rejects, next } = await rejectPage(store, execution, { after, limit: 1000 });
    yield* rejects;
    after = next;
  } while (after !== undefined);
}
