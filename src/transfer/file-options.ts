import { LAYOUT_RULE, loadLayout, overridden } from '../formats/csv/layout/saved.js';
import { RECORD_RULE } from '../formats/documents/reader.js';
import { UNIT_RULE, WIDTHS_RULE } from '../formats/fixed-width/fields.js';
import type { Rule } from '../formats/text/options.js';
import { FORMAT_RULES } from '../formats/values/index.js';
import { SHEET_RULE } from '../formats/xlsx/xlsx-reader.js';
import { isPlainObject } from '../jobs/json.js';
import { FLAG, oneOf, PASSED_ON } from './check-call.js';
import type { FileOptions } from './formats/contract.js';
import { SOURCES } from './formats/index.js';

export const FILE_RULES: Record<keyof FileOptions, Rule> = {
  format: oneOf(Object.keys(SOURCES)),
  ...{ encoding: PASSED_ON, delimiter: PASSED_ON, quote: PASSED_ON, header: PASSED_ON, columns: PASSED_ON },
  ...{ footer: PASSED_ON, keepEmptyRows: FLAG, trim: FLAG, nulls: PASSED_ON },
  ...FORMAT_RULES,
  formats: [isPlainObject, 'an object of formats by column name'],
  ...{ escape: PASSED_ON, quotedLines: FLAG, headerRows: PASSED_ON, skipLines: PASSED_ON },
  ...{ rowNames: FLAG, shortRows: FLAG, layout: LAYOUT_RULE, record: RECORD_RULE },
  ...{ widths: WIDTHS_RULE, unit: UNIT_RULE, sheet: SHEET_RULE },
};

/** Spelling one of these out makes no other import. */
const DEFAULTS: Record<string, unknown> = {
  trim: true,
  create: false,
  round: false,
  replace: false,
  deleteMissing: false,
};

/** Those of the options that `rules` names, in their order, as they are stored with an execution. */
export function stored(options: object, rules: Record<string, Rule>): object {
  const entries = Object.keys(rules).map((name) => [name, (options as Record<string, unknown>)[name]] as const);
  return Object.fromEntries(entries.filter(([name, value]) => value !== undefined && value !== DEFAULTS[name]));
}

/** Spells out a saved layout, so that the whole import goes by it, and does so whatever becomes of its file. */
export async function resolveFileOptions(options: FileOptions): Promise<FileOptions> {
  const { format, layout: given, ...own } = stored(options, FILE_RULES) as FileOptions;
  if (!given) return stored(options, FILE_RULES);
  const layout = overridden(await loadLayout(given), own);
  return stored({ format: format ?? 'csv', ...layout.options, layout }, FILE_RULES);
}
