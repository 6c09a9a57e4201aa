import type { Column } from '../../databases/tables/catalog.js';
import type { StepContext } from '../../jobs/context.js';
import { type AnyJob, defineJob } from '../../jobs/job.js';
import type { Starter } from '../orphaned-execution.js';
import { reserved } from '../private-job.js';
import { type Reword, rewordedWriter } from '../reword-messages.js';
import type { ImportOrder, ImportPlan } from './plan.js';
import { importReader } from './reader.js';
import { importWriter } from './writer.js';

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
            rewordedWriter(importWriter(await planOf(context), paramsOf(context).load), reword),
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
