import { getTableColumns } from 'drizzle-orm';
import { type Description, propertyOf, type TextRow } from '../../databases/tables/catalog.js';
import { tableWriter } from '../../databases/tables/table-writer.js';
import { forwarding } from '../../jobs/forwarding.js';
import type { Writer } from '../../jobs/writer.js';
import type { ImportPlan, LoadOptions } from './plan.js';

export function importWriter({ catalog, table, key, isNew }: ImportPlan, load: LoadOptions): Writer<TextRow> {
  function into(made: Description): Writer<TextRow> {
    const target = catalog.textTable(made);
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

  if (!isNew) return into(table);
  return {
    ...into(table),
    async open(context) {
      const session = await into(await catalog.create(context, table, key)).open(context);
      if (!context.dryRun) return session;
      // A dry run may roll a chunk back, and the table with it, yet keep the session.
      let mayBeGone = false;
      return {
        ...forwarding(session),
        async write(items, ordinals) {
          if (mayBeGone) await catalog.create(context, table, key);
          mayBeGone = false;
          return session.write(items, ordinals);
        },
        checkpoint() {
          mayBeGone = true;
          return session.checkpoint!();
        },
      };
    },
  };
}
