import { ConfigurationError } from '../../../jobs/errors.js';
import { isPlainObject } from '../../../jobs/json.js';
import { eachBlock } from '../../../places/content-stream.js';
import { sourceAt } from '../../../places/resolve-path.js';
import type { Kind } from '../../sheet/kinds.js';
import type { Rule } from '../../text/options.js';
import { checkCsvOptions, type CsvOptions } from '../options.js';

/** How a CSV file is read and what it looks like, as `towpath inspect --save` writes it. Plain JSON, kept for good. */
export interface SavedLayout {
  /** Of this shape. Every later release reads it. */
  version: 1;
  /** Every option that would otherwise be guessed. */
  options: CsvOptions;
  /** The header's names, and what stands under each. */
  columns: { name: string; holds: Kind }[];
  /** The names in the header, where `options.columns` replaces them. */
  header?: string[];
  /** The word with which the footer begins. */
  footer?: string;
  /** The options that a person set, which the evidence of a file need not bear out. */
  chosen: string[];
}

/** Far more than any layout has, in case the path is that of the data. */
const MAX_BLOCKS = 256;

export const LAYOUT_RULE: Rule = [
  (value: unknown): boolean => typeof value === 'string' || isPlainObject(value),
  'the path of a saved layout, or its content',
];

async function textAt(path: string): Promise<string> {
  const blocks: Buffer[] = [];
  await eachBlock(await sourceAt(path), (block) => blocks.push(block) < MAX_BLOCKS);
  return Buffer.concat(blocks).toString().trim();
}

/** A saved layout, from its path or as it is. */
export async function loadLayout(given: string | SavedLayout): Promise<SavedLayout> {
  const label = typeof given === 'string' ? given : 'The `layout` option';
  try {
    const saved = (typeof given === 'string' ? JSON.parse(await textAt(given)) : given) as SavedLayout | null;
    if (Number(saved?.version) > 1) throw new Error('a newer towpath wrote it');
    const hasColumns = Array.isArray(saved?.columns) && saved.columns.every((each) => typeof each?.name === 'string');
    if (!hasColumns || saved.version !== 1 || !Array.isArray(saved.chosen)) throw new Error('it is not one');
    checkCsvOptions(saved.options);
    return saved;
  } catch (error) {
    const reason = error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message.replace(/\.$/, '');
    throw new ConfigurationError(
      `${label} cannot be read as a layout: ${reason}. "towpath inspect <file> --save <layout>" writes one.`,
    );
  }
}

/** The layout with the options that are `given` beside it in place of its own. */
export function overridden(saved: SavedLayout, given: CsvOptions): SavedLayout {
  const own = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const formats = Object.entries({ ...saved.options.formats, ...given.formats }).map(([name, format]) => {
    const kept = Object.entries(saved.options.formats?.[name] ?? format).filter(([option]) => !(option in own));
    return [name, { ...Object.fromEntries(kept), ...given.formats?.[name] }] as const;
  });
  const changed = Object.keys(own).filter((name) => own[name] !== saved.options[name as keyof CsvOptions]);
  const options = { ...saved.options, ...own, formats: Object.fromEntries(formats) };
  return { ...saved, options, chosen: [...new Set([...saved.chosen, ...changed])] };
}
