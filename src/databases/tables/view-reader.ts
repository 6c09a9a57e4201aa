import { Column, getViewName, getViewSelectedFields, is, SQL, type View, ViewBaseConfig } from 'drizzle-orm';
import type { PgView } from 'drizzle-orm/pg-core';
import { ConfigurationError } from '../../jobs/errors.js';
import type { Reader } from '../../jobs/reader.js';
import type { Row } from './contract.js';
import { keyedReader } from './query-reader.js';
import { listOf } from './relation.js';

type KeyPart<Source extends View> = Column | SQL.Aliased | (keyof Source['_']['selectedFields'] & string);

/** Options of `tableReader` for a view. */
export interface ViewReaderOptions<Source extends View = View> {
  /** Columns of the view, or their properties, that are unique together and never null, in the order to read by. */
  key: KeyPart<Source> | readonly KeyPart<Source>[];
  /** The rows to read. */
  where?: SQL | undefined;
  /** Reads this one of the configuration's `sources`, in place of the database that is written to. */
  from?: string;
}

/** A view makes its columns anew whenever it is asked for one. */
function nameOf(part: unknown): string | undefined {
  return is(part, Column) ? part.name : is(part, SQL.Aliased) ? part.fieldAlias : undefined;
}

export function viewReader(view: View, options: Partial<ViewReaderOptions>): Reader<Row> {
  const name = getViewName(view);
  const { key: given, where, ...others } = options;
  const [other] = Object.entries(others).find(([, value]) => value !== undefined) ?? [];
  if (other !== undefined) {
    throw new ConfigurationError(
      `tableReader: a view takes \`key\`, which is also its order, \`where\` and \`from\`, but not \`${other}\`.`,
    );
  }
  const fields = Object.entries(getViewSelectedFields(view));
  const key = listOf<unknown>(given).map(
    (part) =>
      fields.find(([property, field]) => property === part || (nameOf(part) && nameOf(field) === nameOf(part)))?.[0],
  );
  if (key.length === 0 || key.includes(undefined) || new Set(key).size < key.length) {
    throw new ConfigurationError(
      `tableReader: view "${name}" needs a \`key\`, of its columns that are unique together.`,
    );
  }
  const { schema } = Reflect.get(view, ViewBaseConfig) as { schema: string | undefined };
  return keyedReader(
    (db) =>
      db
        .select()
        .from(view as PgView)
        .where(where),
    key as string[],
    { schema, name },
  );
}
