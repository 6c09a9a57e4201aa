import { eachBlock } from '../../io/files/input/text-file.js';
import { statFile } from '../../io/files/input/bytes.js';
import { splitCells } from '../../io/csv/cells.js';

export const BOM = '\ufeff';
const PLAIN_NAME = /^\w+$/;
const FORMULA = /^'*[-=+@\t\r]/;

/**
 * The header line of an export, by which an import knows one. A stored format. Of the names that need no quotes, just
 * the last has them: any CSV reader takes that in its stride, and no other writer does it. With fewer than two such
 * names that would not show, so the line begins with a byte-order mark as well.
 */
export function markedHeader(names: readonly string[], delimiter: string): string {
  const plain = names.flatMap((name, index) => (PLAIN_NAME.test(name) ? index : []));
  const cells = names.map((name, index) =>
    plain.includes(index) && index !== plain.at(-1) ? name : `"${name.replaceAll('"', '""')}"`,
  );
  return `${plain.length < 2 ? BOM : ''}${cells.join(delimiter)}\n`;
}

/** A column's name as text that no spreadsheet runs. */
export const guardedName = (name: string): string => (FORMULA.test(name) ? `'${name}` : name);

/** The delimiter and the columns of a file that `towpath export` wrote; undefined for any other. */
export async function readMark(path: string): Promise<{ delimiter: string; names: string[] } | undefined> {
  const blocks: Buffer[] = [];
  await eachBlock(path, await statFile(path), (block) => blocks.push(block) < 4);
  const head = Buffer.concat(blocks).toString();
  const line = head.slice(head.startsWith(BOM) ? 1 : 0, head.indexOf('\n'));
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
