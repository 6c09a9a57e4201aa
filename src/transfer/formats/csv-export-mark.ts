import { eachBlock } from '../../places/content-stream.js';
import { sourceAt } from '../../places/resolve-path.js';
import { splitCells } from '../../formats/csv/cells.js';

export const BOM = '\ufeff';
const PLAIN_WORD = /^\w+$/;
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\t\r\n]|^sep=/i;
const FORMULA = /^'*[-=+@\t\r]/;

/**
 * The header line of an export, by which an import knows one. A stored format. Of the names that need no quotes just
 * one has them, the last plain word if there is any: all CSV readers take that, and other writers quote by a rule. Where
 * no name is left bare to show the difference, the line begins with a byte-order mark as well.
 */
export function markedHeader(names: readonly string[], delimiter: string): string {
  const bare = names.flatMap((name, index) => (NEEDS_QUOTES.test(name) ? [] : index));
  const marked = bare.filter((index) => PLAIN_WORD.test(names[index]!)).at(-1) ?? bare.at(-1);
  const cells = names.map((name, index) =>
    index === marked || NEEDS_QUOTES.test(name) ? `"${name.replaceAll('"', '""')}"` : name,
  );
  return `${bare.length < 2 ? BOM : ''}${cells.join(delimiter)}\n`;
}

/** A column's name as text that no spreadsheet runs. */
export const guardedName = (name: string): string => (FORMULA.test(name) ? `'${name}` : name);

/** The delimiter and the columns of a file that `towpath export` wrote; undefined for any other. */
export async function readMark(path: string): Promise<{ delimiter: string; names: string[] } | undefined> {
  const blocks: Buffer[] = [];
  await eachBlock(await sourceAt(path), (block) => blocks.push(block) < 4);
  const head = Buffer.concat(blocks).toString();
  const line = /^\ufeff?((?:"[^"]*"|[^"\n])*)/.exec(head)![1]!;
  for (const delimiter of [',', '\t']) {
    const split = splitCells(line, { delimiter, quote: '"', trim: false });
    if (typeof split === 'string') continue;
    const header = markedHeader(split.cells, delimiter);
    if (!head.startsWith(header) && !head.startsWith(BOM + header)) continue;
    return {
      delimiter,
      names: split.cells.map((name) => (name[0] === "'" && FORMULA.test(name) ? name.slice(1) : name)),
    };
  }
  return undefined;
}
