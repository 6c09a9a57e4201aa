import { getTableColumns, getTableName, type Table } from 'drizzle-orm';
import { ConfigurationError } from '../../jobs/errors.js';
import { asText, isPlainObject } from '../../jobs/json.js';
import { didYouMean } from '../../jobs/suggest.js';

type Flag = 'keepIdentity' | 'replace' | 'filteredAreMissing';
type Given = Partial<Record<Flag | 'missing' | 'maxShrink', unknown>> & {
  onConflict: { action: string; set?: unknown } | undefined;
};

function refuse(reason: string): never {
  throw new ConfigurationError(`tableWriter: ${reason}`);
}

/** Refuses, when a job is defined, what the types of `tableWriter` cannot, and what they would if they were checked. */
export function checkWriterOptions(table: Table, options: Given): void {
  const { onConflict, replace, missing, maxShrink, filteredAreMissing } = options;
  if (onConflict && onConflict.action !== 'update') {
    if (onConflict.action !== 'ignore')
      refuse(`\`onConflict\` is 'ignore' or 'update', not ${JSON.stringify(onConflict.action)}.`);
    if (onConflict.set) refuse("`set` needs the action 'update'.");
  }
  for (const flag of ['keepIdentity', 'replace', 'filteredAreMissing'] as const) {
    if (options[flag] !== undefined && typeof options[flag] !== 'boolean')
      refuse(`\`${flag}\` is true or false, not ${JSON.stringify(options[flag])}.`);
  }
  if (missing !== undefined) {
    if (replace) refuse('`replace` leaves no row for `missing` to find. Choose one.');
    if (onConflict?.action !== 'update') refuse("`missing` needs `onConflict: 'update'`, whose key it goes by.");
    if (missing !== 'delete') checkSet(table, missing);
  } else if (filteredAreMissing) {
    refuse('`filteredAreMissing` needs `missing`.');
  }
  if (maxShrink === undefined) return;
  if (!replace && !missing) refuse('`maxShrink` needs `replace` or `missing`.');
  if (typeof maxShrink !== 'number' || !(maxShrink >= 0 && maxShrink <= 1))
    refuse(`\`maxShrink\` is a share from 0 to 1, such as 0.2, not ${asText(maxShrink)}.`);
}

function checkSet(table: Table, missing: unknown): void {
  const set = isPlainObject(missing) ? missing.set : undefined;
  if (!isPlainObject(set) || Object.values(set).every((value) => value === undefined))
    refuse("`missing` is 'delete', or gives values, as in { set: { active: false } }.");
  const properties = Object.keys(getTableColumns(table));
  const stranger = Object.keys(set).find((property) => !properties.includes(property));
  if (stranger === undefined) return;
  refuse(
    `\`missing\` sets "${stranger}", which is no column of table "${getTableName(table)}".${didYouMean(stranger, properties)}`,
  );
}
