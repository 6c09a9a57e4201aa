import type { Frame, Sheet } from '../frames.js';
import { agreements, clashes, columnKinds, isValue } from '../kinds.js';
import { isWords, namesAll } from '../names.js';
import { count, extentOf, filledOf, fits, isComment, sum, type SheetRow } from '../rows.js';
import { CERTAIN, isProse, isUncut, namesValues, points, UNUSUAL } from './points.js';

/** A delimiter, rather than punctuation. */
const CUT = /[^\s,;|][,;|\t][^\s,;|]/;

const passingCost = (weight: number): number => UNUSUAL + 1.5 * Math.log2(1 + weight);
const isPhrase = ({ text }: SheetRow): boolean => /\S \S/.test(text);
const isFull = (row: SheetRow, { width }: Frame): boolean =>
  fits(row, width) && filledOf(row.cells).length * 2 > width.max;

/** A row counts for more, the more of the table's width it fills. */
function weightOf(rows: readonly SheetRow[], { columns }: Frame): number {
  return sum(rows, (row) => {
    const filled = isComment(row) ? 1 : filledOf(row.cells).length;
    return filled === 1 ? 0.03 : Math.min(2, (filled / columns.length) ** 2);
  });
}

/** Of passing over another table below. Size alone never speaks for that one, if this one is a proper table. */
export function othersCost(frame: Frame, sheet: Sheet): number {
  const { others, body } = frame;
  if (!others[0]) return 0;
  const most = namesValues(frame) && body.length > 1 ? Math.max(6, body.length + 1) : Infinity;
  return passingCost(Math.min(weightOf(others, frame), most)) + (sheet.apart.has(others[0]) ? -1 : 2);
}

/** Of passing over the rows above the table: little for each, and much for each sign that they are something else. */
export function titleCost(frame: Frame, sheet: Sheet): number {
  const { titles, body } = frame;
  if (titles.length === 0) return 0;
  const apart = sheet.apart.has(sheet.rows[titles.length]!);
  const unmarked = titles.filter((row) => !isComment(row) && !isProse(row, frame));
  const weight = weightOf(titles, frame);
  return points(
    passingCost(weight),
    weight > body.length && 4,
    asRecords(unmarked, frame),
    asHeader(unmarked, frame, apart),
    !apart && unmarked.length > 0 && isList(unmarked, frame) && CERTAIN,
    frame.typical.length === 0 && emptyCost(frame, apart),
  );
}

/** The signs that they are records: of this table, of another, or of one with another delimiter. */
function asRecords(titles: SheetRow[], frame: Frame): number {
  const { kinds, body, width } = frame;
  const like = count(
    titles,
    (row) => agreements(row, kinds) > (isFull(row, frame) ? 0 : 1) && !clashes(row, kinds).length,
  );
  const lone = count(titles, (row) => fits(row, width) && agreements(row, kinds) === filledOf(row.cells).length);
  const uncut = count(
    titles,
    ({ cells, text, fault }) => cells.length === 1 && (fault || CUT.test(text) || /^[\w"']$/.test(text)),
  );
  // Narrower rows are a block of names and values.
  const [top, ...rest] = titles.filter(({ cells }) => filledOf(cells).length * 2 > width.max);
  const isHeaded = !!top && rest.length > 1 && isWords(top) && !top.cells.slice(1, extentOf(top.cells)).includes('');
  return points(
    Math.min(CERTAIN, 4 * Math.max(like, lone - 1)),
    Math.min(20, (6 * uncut) / Math.max(1, Math.log2(body.length))),
    isHeaded && columnKinds(rest, top.cells.length).some(isValue) && UNUSUAL,
  );
}

/** The signs that the first with delimiters is the header, perhaps a damaged one. A gap above a sound header outweighs most. */
function asHeader(titles: SheetRow[], frame: Frame, apart: boolean): number {
  const { header, width } = frame;
  const [top] = header;
  const isNamed = namesValues(frame);
  const first = titles.find(({ text }) => CUT.test(text));
  const broken = !!first?.fault && first.text.split(/[,;|\t]/).length >= width.min && CERTAIN;
  const isSound = !top || isNamed || (namesAll(top) && filledOf(top.cells).length >= Math.min(2, width.max));
  const full = count(titles, (row) => isFull(row, frame));
  if (apart && isSound && !(first?.cells.length === 1 && !isPhrase(first)))
    return points(broken, full > 0 && !isNamed && 2);

  const isNarrow =
    first && (fits(first, width) ? !isFull(first, frame) : isNamed && first.cells.length < width.min - 1);
  const isNames = first && !isNarrow && isWords(first) && namesAll(first) && !/:( |$)/.test(first.cells[0]!);
  const namesSome = (row: SheetRow): boolean =>
    row.cells.length >= width.max && !isPhrase(row) && filledOf(row.cells).length >= Math.min(2, width.max - 1);
  return points(
    broken,
    isNames ? 6.4 : full > 0 && 4,
    Math.min(8, 4 * Math.max(0, full - 1)),
    !isNamed && titles.some(namesSome) && 8,
  );
}

/** Whether titles and table are more likely one column, with delimiters in some of its values. */
function isList(unmarked: SheetRow[], frame: Frame): boolean {
  const { titles, header, body } = frame;
  if (isUncut(frame)) return true;
  if (namesValues(frame) || titles.some(({ cells }) => cells.length > 1)) return false;
  if (unmarked.length > body.length + 1) return true;
  return header[0] && isWords(header[0]) ? header[0].text.includes(', ') : titles.length === 1 && !isPhrase(titles[0]!);
}

/** No guess may leave a file with no records, unless all that it passes over reads as a title. */
function emptyCost({ titles, header, body }: Frame, apart: boolean): number {
  if (!titles.every((row) => filledOf(row.cells).length === 1 && isPhrase(row))) return CERTAIN;
  if (apart || body.length === 0) return 0;
  return header[0] && namesAll(header[0]) ? UNUSUAL : CERTAIN;
}
