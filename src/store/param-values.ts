import { eq } from 'drizzle-orm';
import type { StoreDb } from '../databases/store-kit.js';
import { storable } from '../jobs/failure.js';
import { show } from '../jobs/identity.js';
import { fromJson } from '../jobs/json.js';
import type { RunRequest } from '../jobs/run-options.js';
import type { Store } from './store.js';

const MAX_CHARACTERS = 100;

/** As it is stored and looked up. */
export const indexedValue = (text: string): string =>
  [...storable(text.slice(0, 2 * MAX_CHARACTERS))].slice(0, MAX_CHARACTERS).join('');

/** Lets an execution be found by the value of a parameter, as it would be typed, and by the name of a file in one. */
export async function indexParams(
  { tables, audit: { kit } }: Store,
  db: StoreDb,
  { requestId, params }: RunRequest,
): Promise<void> {
  const texts = Object.values(fromJson(params) as object).map(show);
  const values = new Set(
    texts
      .flatMap((text) => [text, text.replace(/^.*\//s, '')])
      .filter(Boolean)
      .map(indexedValue),
  );
  if (values.size === 0) return;
  const { executions, paramValues } = tables;
  const [own] = await db
    .select({ executionId: executions.id })
    .from(executions)
    .where(eq(executions.requestId, requestId));
  await kit.insertAllAbsent(
    db,
    paramValues,
    [...values].map((value) => ({ value, ...own! })),
  );
}
