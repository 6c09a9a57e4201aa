import { forwarding } from '../../jobs/forwarding.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { InsertOptions, Relation, TableDriver } from './contract.js';
import { applyStage, assertWhole, stageName, type StageState } from './stage.js';

/** Writes to a stage, whose rows take the place of the table's when the step completes. */
export async function openReplacing(
  { staging }: TableDriver,
  relation: Relation,
  options: InsertOptions & { maxShrink: number },
  context: WriteContext,
): Promise<WriteSession<unknown>> {
  const name = stageName(context);
  const stage = await staging.forRows(relation, name, context);
  assertWhole(stage, relation, context.state === undefined || context.dryRun ? [] : [context.state]);
  if (context.dryRun)
    context.note(`A dry run does not replace the rows of ${relation.quoted}, or check \`maxShrink\`.`);
  const session = stage.openWriter(options);
  return {
    ...forwarding(session),
    async write(items, ordinals) {
      // A dry run may roll a chunk back, and the stage with it, yet keep the session.
      if (context.dryRun && !session.holdsConnection?.()) await staging.forRows(relation, name, context);
      return session.write(items, ordinals);
    },
    checkpoint: (): Promise<StageState> => Promise.resolve({ stage: name, token: stage.token }),
    async finish({ states, errorsSkipped }) {
      assertWhole(stage, relation, states);
      await applyStage(stage, relation, options.maxShrink, context);
      if (errorsSkipped > 0) context.note(`\`replace\` keeps no old row of ${relation.quoted} for a skipped record.`);
    },
  };
}
