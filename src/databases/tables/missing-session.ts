import { forwarding } from '../../jobs/forwarding.js';
import { formatCount } from '../../jobs/progress.js';
import type { WriteContext, WriteSession } from '../../jobs/writer.js';
import type { InsertOptions, Key, Relation, Returning, TableDriver } from './contract.js';
import { applyStage, assertWhole, stageName, type StageState } from './stage.js';
import type { Missing } from './staging-contract.js';

export interface SyncOptions extends InsertOptions {
  missing: Missing;
  maxShrink: number;
  filteredAreMissing: boolean;
}

/** Stored. */
type State = StageState & {
  /** How many of the partition's skipped records have their keys in the stage. */
  spared: number;
  /** Whether the database has dropped a row whose key is not there. */
  hasLost: boolean;
};

/** About what a key and its place in a list take. */
const KEY_BYTES = 100;

/** Upserts, keeps the keys that it meets in a stage, and deals with all other rows when the step completes. */
export async function openSyncing(
  driver: TableDriver,
  relation: Relation,
  options: SyncOptions,
  context: WriteContext,
): Promise<WriteSession<unknown>> {
  const { missing, returning } = options;
  if (context.dryRun) {
    context.note(`A dry run does not look for missing rows of ${relation.quoted}, or check \`maxShrink\`.`);
    return driver.openWriter(relation, options, context);
  }
  const name = stageName(context);
  const stage = await driver.staging.forKeys(relation, name, missing, context);
  assertWhole(stage, relation, context.state === undefined ? [] : [context.state]);
  let { spared = 0, hasLost = false } = (context.state ?? {}) as Partial<State>;
  /** These wait for the chunk's end, where no savepoint can undo them. */
  let keys: Key[] = [];
  let unstored: { items: readonly unknown[]; records: number }[] = [];
  let dropped: unknown[] = [];
  const inHand = new Map<number, unknown>();
  const spare = (items: readonly unknown[], records: number): void => void unstored.push({ items, records });
  const settle = (ordinal: number): unknown => {
    const item = inHand.get(ordinal);
    inHand.delete(ordinal);
    return item;
  };

  const hasOwnKeys = !options.parents?.fields.some((field) => missing.key.includes(field));
  const addKeysOf = async (items: readonly unknown[]): Promise<boolean> =>
    items.length === 0 || (hasOwnKeys && (await stage.addKeysOf(items)));

  const size = missing.key.length;
  const report: Returning['report'] = (ordinal, values) => {
    const item = settle(ordinal);
    if (values) keys.push(values.slice(0, size) as Key);
    else dropped.push(item);
    returning?.report(ordinal, values?.slice(size));
  };
  const refuse: WriteContext['refuse'] = (ordinal, error) => {
    context.refuse(ordinal, error);
    spare([settle(ordinal)], context.sizeOf(ordinal));
  };
  const fields = [...missing.key, ...(returning?.fields ?? [])];
  const session = driver.openWriter(relation, { ...options, returning: { fields, report } }, { ...context, refuse });

  return {
    ...forwarding(session),
    write(items, ordinals) {
      for (const [at, ordinal] of ordinals.entries()) inHand.set(ordinal, items[at]);
      return session.write(items, ordinals);
    },
    skipped: spare,
    heldBytes: () => keys.length * KEY_BYTES,
    async checkpoint(): Promise<State> {
      await stage.add(keys);
      const isAllKnown = await addKeysOf(unstored.flatMap(({ items }) => items));
      for (const { items, records } of unstored) if (isAllKnown || (await addKeysOf(items))) spared += records;
      hasLost ||= !(await addKeysOf(dropped));
      [keys, unstored, dropped] = [[], [], []];
      return { stage: name, token: stage.token, spared, hasLost };
    },
    async finish({ states, errorsSkipped, itemsFiltered }) {
      assertWhole(stage, relation, states);
      const unknown = (states as State[]).reduce((left, state) => left - state.spared, errorsSkipped);
      const isLost = (states as State[]).some((state) => state.hasLost);
      const doubt = doubtOf(unknown, options.filteredAreMissing ? 0 : itemsFiltered, isLost);
      if (!doubt) return applyStage(stage, relation, options.maxShrink, context);
      context.note(`No row of ${relation.quoted} was taken for missing, since any might be that of ${doubt}`);
      await stage.drop();
    },
  };
}

function doubtOf(unknown: number, filtered: number, isLost: boolean): string | undefined {
  if (unknown > 0)
    return `a skipped record whose key is not known (${formatCount(unknown)} in all). Correct them, and run the job anew.`;
  if (filtered > 0)
    return `a filtered record (${formatCount(filtered)} in all). If their rows are to go too, set \`filteredAreMissing\`.`;
  return isLost ? 'a record that a trigger dropped.' : undefined;
}
