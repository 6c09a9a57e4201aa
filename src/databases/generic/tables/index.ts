import type { Inspecting, ScanOptions, TableDriver } from '../../tables/contract.js';
import type { Sql, SqlContext } from '../link.js';
import { catalogOf } from './catalog.js';
import type { Dialect, Field, InsertOptions, Relation } from './dialect.js';
import { insertSession } from './insert-session.js';
import { describeQuery } from './query.js';
import { inspect } from './relation.js';
import { LinkScan } from './scan.js';
import { keyStage } from './staging/key-stage.js';
import { rowStage } from './staging/row-stage.js';
import { listStages } from './staging/stage-table.js';
import { updateSession } from './update-session.js';

export function tablesIn(dialect: Dialect): TableDriver {
  return {
    async inspect(table, context: Inspecting<Sql>, use) {
      const relation = await inspect(dialect, table, context);
      if (use === 'write') await dialect.assertWritable(context.sql, relation);
      return relation;
    },
    scan: (relation: Relation, options: ScanOptions<Field>, sql: Sql) => new LinkScan(relation, options, sql),
    query: (options, context: Inspecting<Sql>) => describeQuery(dialect, options, context),
    openWriter: (relation: Relation, options: InsertOptions, context: SqlContext) =>
      insertSession(relation, options, context),
    openUpdater: updateSession,
    catalog: catalogOf(dialect),
    staging: {
      forRows: rowStage,
      forKeys: keyStage,
      list: (sql: Sql, home) => listStages(dialect, sql, home),
      outlivesStep: dialect.stages.outlivesStep,
    },
  };
}
