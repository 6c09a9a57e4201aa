import { isWords } from '../../sheet/names.js';
import { lineRange, quote } from '../../text/message-phrases.js';
import type { TextFile } from '../../text/text-file.js';
import type { CsvOptions } from '../options.js';
import type { Reading } from './candidates.js';

const DELIMITER_NAMES: Record<string, string> = { '\t': 'tabs', ';': 'semicolons', '|': 'pipes', ' ': 'spaces' };

/** Tells the user of each choice that is not the plain one, and of the rows above the records. */
export function report(file: TextFile, { dialect, frame }: Reading, options: CsvOptions): void {
  const { delimiter } = dialect;
  const { titles, header, body, columns } = frame;
  const guessed = (option: keyof CsvOptions, text: string, undone?: string): void => {
    if (options[option] === undefined) file.note(undone ? `${text}. If that is wrong, set \`${undone}\`.` : `${text}.`);
  };
  if (delimiter !== ',' && columns.length > 1) {
    guessed('delimiter', `cells are separated by ${DELIMITER_NAMES[delimiter] ?? quote(delimiter)}`);
  }
  if (dialect.quote === "'") guessed('quote', 'cells are quoted with apostrophes');
  if (dialect.quote === false) guessed('quote', 'quotes are plain text', String.raw`quote: "\""`);
  if (dialect.escape) guessed('escape', 'a backslash escapes the character after it', 'escape: false');
  if (dialect.quotedLines) guessed('quotedLines', 'whole lines are in quotes', 'quotedLines: false');

  const [first, second] = header;
  const above = first ? first.line - 1 : titles[0] && body[0] ? body[0].line - 1 : (options.skipLines ?? 0);
  if (above > 0) {
    const option = first ? 'header' : 'skipLines';
    const title = titles[0] ? ` (${quote(titles[0].text)}). If that is wrong, set the \`${option}\` option` : '';
    file.note(`passed over ${lineRange(1, above)} above the ${first ? 'header' : 'records'}${title}.`);
  }
  if (second) {
    const lines = lineRange(first!.end, header.at(-1)!.end - 1);
    const advice = options.headerRows ? '' : ' If that is wrong, set `headerRows: 1`.';
    file.note(`passed over ${lines} as part of the header (${quote(second.text)}).${advice}`);
  }
  if (options.header !== undefined || options.columns) return;
  const naming = 'name the columns with the `columns` option (--columns)';
  if (!first && body[0]) {
    const { line, text } = body[0];
    file.note(
      `line ${line} (${quote(text)}) is a record. If it is the header, set \`header: ${line}\`; if not, ${naming}.`,
    );
  } else if (first && !isWords(first)) {
    const took = `took line ${first.line} (${quote(first.text)}) as the header, though it looks like a record`;
    file.note(`${took}. If there is no header, ${naming}.`);
  }
}
