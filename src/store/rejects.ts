import { and, eq, lte, not, or, sql } from 'drizzle-orm';
import type { Reject } from '../jobs/listeners.js';
import type { Execution } from './executions.js';
import type { Store } from './store.js';

const PAGE = 1000;

/**
 * The records skipped by an execution and by those that it resumed, then the one that failed it, in the order read.
 * Fetched a page at a time, since there may be millions.
 */
export async function* rejectsOf(store: Store, execution: Execution): AsyncGenerator<Reject> {
  const { executions, stepExecutions, stepExceptions: table } = store.tables;
  const steps = await store.audit.db
    .select({ executionId: stepExecutions.executionId, step: stepExecutions.step })
    .from(stepExecutions)
    .innerJoin(executions, eq(executions.id, stepExecutions.executionId))
    .where(
      and(
        eq(executions.instanceId, execution.instanceId),
        lte(executions.id, execution.id),
        eq(stepExecutions.ran, true),
      ),
    )
    .orderBy(stepExecutions.position, executions.id);
  const key = sql`${table.partition}, ${table.chunk}, ${table.ordinal}, ${table.fatal}`;

  for (const { executionId, step } of steps) {
    const ofStep = and(
      eq(table.executionId, executionId),
      eq(table.step, step),
      or(not(table.fatal), eq(table.executionId, execution.id)),
    );
    for (let after = sql`true`; ;) {
      const rows = await store.audit.db.select().from(table).where(and(ofStep, after)).orderBy(key).limit(PAGE);
      for (const { phase, position, line, header, record, type, message, fatal } of rows) {
        yield {
          step,
          phase,
          position,
          ...(line !== null && { line }),
          record,
          ...(header !== null && { header }),
          error: { type, message },
          fatal,
        };
      }
      const last = rows[PAGE - 1];
      if (!last) break;
      after = sql`(${key}) > (${last.partition}, ${last.chunk}, ${last.ordinal}, ${last.fatal})`;
    }
  }
}
