import { getTableColumns } from 'drizzle-orm';
import { type Column, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { tableWriter } from '../../databases/tables/table-writer.js';
import type { StepContext } from '../../jobs/context.js';
import { type AnyJob, defineJob } from '../../jobs/job.js';
import type { Writer } from '../../jobs/writer.js';
import type { Starter } from '../orphaned-execution.js';
import { reserved } from '../private-job.js';
import { type Reword, rewordedWriter } from '../reword-messages.js';
import type { ImportOrder, ImportPlan } from './plan.js';
import { importReader } from './reader.js';

/** Stored. The table and `source` identify an instance. */
export type ImportParams = ImportOrder & {
  /** The hash of the content with which the instance began. */
  source: string;
  /** The hash of the content that this execution reads, which may be a correction of `source`. */
  content: string;
  starter: Starter;
};

/** An order, and the instance whose work it goes on with, if any. */
export type PlanRequest = ImportOrder & { instanceId?: string };

export function importJob(planFor: (request: PlanRequest) => Promise<ImportPlan>, reword: Reword): AnyJob {
  const paramsOf = ({ params }: StepContext): ImportParams => params as ImportParams;
  const planOf = (context: StepContext): Promise<ImportPlan> =>
    planFor({ ...paramsOf(context), instanceId: context.instanceId });
  return reserved(
    defineJob('import', { nonIdentifying: ['file', 'content', 'read', 'load', 'starter'] })
      .step('import', (step) =>
        step
          .readFrom(async (context) => importReader(await planOf(context), paramsOf(context), reword))
          .writeTo(async (context) =>
            rewordedWriter(await importWriter(await planOf(context), paramsOf(context), context), reword),
          ),
      )
      // Without this, the application's next insert would be given an id that the file has taken.
      .step('advance-sequences', (step) =>
        step
          .when(async (context) => numbered(await planOf(context)).length > 0)
          .execute(async (context) => {
            const plan = await planOf(context);
            for (const column of numbered(plan)) await plan.catalog.advanceSequence(context, plan.table, column);
          }),
      ),
  );
}

function numbered({ filled }: ImportPlan): Column[] {
  return filled.filter(({ sequence }) => sequence);
}

async function importWriter(plan: ImportPlan, { load }: ImportOrder, context: StepContext): Promise<Writer<TextRow>> {
  const { catalog, table, key } = plan;
  if (plan.isNew) await catalog.create(context, table, key);
  const target = catalog.textTable(table);
  const keyColumns = key.map((column) => getTableColumns(target)[propertyOf(table.columns.indexOf(column))]!);
  return tableWriter(target, {
    onConflict: load.onConflict && { action: load.onConflict, target: keyColumns },
    // Other rows may refer to the ids in a file.
    keepIdentity: table.columns.some(({ isAlwaysIdentity }) => isAlwaysIdentity),
    replace: load.replace,
    missing: load.deleteMissing ? 'delete' : undefined,
    maxShrink: load.maxShrink,
  });
}
