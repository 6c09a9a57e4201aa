import { knownName, type Frame, type Sheet } from './frames.js';
import { agreements, clashes, columnKinds, isValue, kindsOf } from './kinds.js';
import { countsUp, isUnderline, isWords, namesAll, PERIOD } from './names.js';
import { count, extentOf, filledOf, fits, isComment, sum, type SheetRow } from './rows.js';

/** Readings whose costs differ by less than this are too close to call. */
export const MARGIN = 2;

/** What it takes to leave the plain reading. Above the margin, so that a file with nothing odd in it never stops. */
const UNUSUAL = 3;
/** One column explains any file, and so explains little. */
const ONE_COLUMN = 10;
const MENDED = 7.5;
/** The evidence that leaves no doubt that a row belongs to the header. Half of it leaves the question open. */
const CERTAIN = 12.5;

/** A delimiter, rather than punctuation. */
const CUT = /[^\s,;|][,;|\t][^\s,;|]/;
const UNIT =
  /^([([].*[)\]]|.{0,8}[%°µ²³\p{Sc}].{0,4}|\p{L}{1,4}\d?\/\p{L}{1,4}\d?|[kcmn]?[mgls]|[hkM]?Pa|[kM]?Wh?|[kM]?Hz|m?[VA]|ppm|deg ?[CF]?|mph|lbs?|ft|min|sec|pcs|EUR|USD|GBP|CHF|int(eger)?|float|double|numeric|decimal|date(time)?)$/u;

/**
 * The one measure of a layout: how much of the sample it leaves unexplained, in points. Every row costs by how badly it
 * suits the part that the frame gives it, and columns of one kind and known names earn points back. Repeats of an oddity
 * cost ever less, so that neither one damaged record nor the mere length of a file decides.
 */
export function costOf(frame: Frame, sheet: Sheet): number {
  const mended = frame.shortRows || frame.rowNames ? MENDED : 0;
  const rows = titleCost(frame, sheet) + headerCost(frame) + bodyCost(frame, sheet) + othersCost(frame, sheet);
  return rows + mended + (frame.columns.length < 2 ? ONE_COLUMN : 0) - columnGain(frame) - knownGain(frame, sheet);
}

/** No frame costs less. */
export const leastCost = (known: Sheet['known']): number => (known ? -22 : -6);

/** What it costs to reject `bad` of `all` records. */
export function damageCost(bad: number, all: number): number {
  return bad && Math.min(6, 2 * Math.log2(1 + bad)) + (bad / all) * Math.min(12, 2 * all);
}

function columnGain(frame: Frame): number {
  const { kinds, typical } = frame;
  const gain = Math.min(4, 2 * count(kinds, isValue)) + (namesValues(frame) ? 2 : 0);
  return gain * (Math.min(2, typical.length) / 2) ** 3;
}

function knownGain({ header, columns }: Frame, { known }: Sheet): number {
  const matched = known && header[0] ? count([...new Set(columns.map(knownName))], (name) => known.has(name)) : 0;
  return matched && 4 + (12 * matched) / known!.size;
}

/** Whether the header is unlike one of its columns. */
function namesValues({ header, columns, kinds, typical }: Frame): boolean {
  return !!header[0] && typical.length > 0 && isWords(header[0]) && columns.some((n, at) => n && isValue(kinds[at]));
}

/** Whether a row's commas are those of a sentence, where the records' are not. */
function isProse(row: SheetRow, { typical }: Frame): boolean {
  const spaced = ({ text }: SheetRow): boolean => /[,;] /.test(text) && !/\S {2}|"/.test(text);
  return row.cells.length > 1 && spaced(row) && count(typical, spaced) * 2 <= typical.length;
}

/** A row counts for more, the more of the table's width it fills. */
function weightOf(rows: readonly SheetRow[], { columns }: Frame): number {
  return sum(rows, (row) => {
    const filled = isComment(row) ? 1 : filledOf(row.cells).length;
    return filled === 1 ? 0.03 : Math.min(2, (filled / columns.length) ** 2);
  });
}

const passingCost = (weight: number): number => UNUSUAL + 1.5 * Math.log2(1 + weight);

function titleCost(frame: Frame, sheet: Sheet): number {
  const { titles, header, body, width, kinds } = frame;
  if (titles.length === 0) return 0;
  const [top] = header;
  const isNamed = namesValues(frame);
  const apart = sheet.apart.has(sheet.rows[titles.length]!);
  const plain = titles.filter((row) => !isComment(row) && !isProse(row, frame));
  const isFull = (row: SheetRow): boolean => fits(row, width) && filledOf(row.cells).length * 2 > width.max;
  const records = count(plain, (row) => agreements(row, kinds) > (isFull(row) ? 0 : 1) && !clashes(row, kinds).length);
  const weight = weightOf(titles, frame);
  let cost = passingCost(weight) + (weight > body.length ? 4 : 0) + Math.min(CERTAIN, 4 * records);

  // Under the wrong delimiter, every line of a table would pass for a title.
  const uncut = count(
    plain,
    ({ cells, text, fault }) => cells.length === 1 && (fault || CUT.test(text) || /^\S$/.test(text)),
  );
  cost += Math.min(20, (6 * uncut) / Math.max(1, Math.log2(body.length)));
  if (holdsTable(plain, frame)) cost += UNUSUAL;

  // The first title that has delimiters may be the header, and a damaged one at that.
  const first = plain.find(({ text }) => CUT.test(text));
  if (first?.fault && first.text.split(/[,;|\t]/).length >= width.min) cost += CERTAIN;
  const isSound = !top || isNamed || (namesAll(top) && filledOf(top.cells).length >= Math.min(2, width.max));
  if (!apart || !isSound || (first?.cells.length === 1 && !first.text.includes(' '))) {
    const isNarrow = first && (fits(first, width) ? !isFull(first) : isNamed && first.cells.length < width.min - 1);
    if (first && !isNarrow && isWords(first) && namesAll(first) && !/:( |$)/.test(first.cells[0]!)) cost += 6.4;
    else if (plain.some(isFull)) cost += 4;
    cost += Math.min(8, 4 * Math.max(0, count(plain, isFull) - 1));
    // Or one that leaves columns unnamed.
    if (!isNamed && plain.some(({ cells, text }) => cells.length >= width.max && !/\S \S/.test(text))) cost += 8;
  }
  if (!apart && width.max < 2 && plain.length > 0) cost += CERTAIN;
  // With nothing else to speak for the table, lone cells above it may be a column with delimiters in some values.
  if (!apart && !isNamed && plain.length > 0 && titles.every(({ cells }) => cells.length === 1)) {
    const isName = titles.length === 1 && !/\s/.test(titles[0]!.text);
    if (plain.length > body.length + 1 || (top && isWords(top) ? /, /.test(top.text) : isName)) cost += CERTAIN;
  }
  // No guess may leave a file with no records, unless all that it passes over reads as a title.
  const areTitles = titles.every(({ cells, text }) => filledOf(cells).length === 1 && /\S \S/.test(text));
  const empties = frame.typical.length === 0 && !(areTitles && (apart || body.length === 0));
  return cost + (empties ? (areTitles && top && namesAll(top) ? UNUSUAL : CERTAIN) : 0);
}

/** Whether titles are a table themselves, and too wide for a block of names and values. */
function holdsTable(titles: SheetRow[], { width }: Frame): boolean {
  const [top, ...rest] = titles.filter(({ cells }) => filledOf(cells).length * 2 > width.max);
  if (!top || rest.length < 2 || !isWords(top) || top.cells.slice(1, extentOf(top.cells)).includes('')) return false;
  return columnKinds(rest, top.cells.length).some(isValue);
}

/** Size alone never speaks for the lower of two tables, if the upper is a proper one. */
function othersCost(frame: Frame, sheet: Sheet): number {
  const { others, body } = frame;
  if (!others[0]) return 0;
  const most = namesValues(frame) ? Math.max(6, body.length + 1) : Infinity;
  return passingCost(Math.min(weightOf(others, frame), most)) + (sheet.apart.has(others[0]) ? -1 : 2);
}

function headerCost(frame: Frame): number {
  const { header, columns, body, kinds } = frame;
  const [top, ...lower] = header;
  if (!top) {
    const first = body.find(({ fault }) => !fault);
    return UNUSUAL + (first ? Math.min(10, 5 * clashes(first, kinds).length) + (agreements(first, kinds) ? 0 : 6) : 0);
  }
  if (top.fault) return 6;
  const names = filledOf(columns);
  const unnamed = count(
    columns,
    (name, at) => !name && at > columns.indexOf(names[0]!) && body.some(({ cells }) => cells[at]),
  );
  const lacking =
    (unnamed && (names.length > 1 ? 1 : 2.5)) +
    (8 * unnamed + 6 * (names.length - new Set(names).size)) / columns.length;
  const leading = (2 * Math.max(0, columns.indexOf(names[0]!) - 1)) / columns.length;
  const isMerged = !namesAll(top, columns.length) && filledOf(top.cells).length > 1;
  const extra = sum(lower, (row) => {
    const completes = isMerged && (clashes(row, kinds).length > 1 || !namesAll(row, filledOf(row.cells).length + 1));
    return Math.min(completes ? UNUSUAL : CERTAIN, Math.max(0, CERTAIN - headerEvidence(row, frame)));
  });
  const remark = isProse(top, frame) || (isComment(top) && /\s/.test(top.cells[0]!)) ? 2 : 0;
  return lacking + leading + remark + valuesCost(top, frame) + extra;
}

/** Values make poor names, the more so if they are spelled like those below them. Periods and series are the exception. */
function valuesCost(top: SheetRow, { typical }: Frame): number {
  const pattern = (cell = ''): string => (PERIOD.test(cell) ? 'period' : cell.replace(/\d+/g, '9').replace(/^-/, ''));
  const own = kindsOf(top);
  const values = own.flatMap((kind, at) => (isValue(kind) ? at : []));
  const costs = values.map((at): number => {
    const cell = top.cells[at]!;
    const isLike = (row: SheetRow): boolean =>
      kindsOf(row)[at] === own[at] && (own[at] !== 'number' || pattern(row.cells[at]) === pattern(cell));
    if (!typical.some(isLike)) return PERIOD.test(cell) || own[at] === 'date' ? 0 : 0.3;
    return at === 0 || own[at] !== 'number' ? 6 : 4;
  });
  const cost = Math.min(CERTAIN, sum(costs, Number));
  if (costs.every((each) => each < 1)) return Math.min(0.9, cost);
  const numbers = values.map((at) => (/^\d+$/.test(top.cells[at]!) ? Number(top.cells[at]) : NaN));
  const steps = numbers.slice(1).map((number, at) => number - numbers[at]!);
  if (steps.length === 0 || !steps.every((step) => step > 0)) return cost;
  const isRun = steps.every((step) => step === steps[0]) && (steps.length > 1 || steps[0] === 1);
  if (values[0] === 0) return !isRun ? cost : numbers[0] === 0 ? 0 : UNUSUAL;
  return isRun ? 0 : Math.min(cost, UNUSUAL);
}

/** How much speaks for a row near the top being names, units or column numbers rather than a record. */
function headerEvidence(row: SheetRow, { kinds, typical, keyed }: Frame): number {
  const { cells } = row;
  if (isUnderline(row)) return CERTAIN;
  const records = typical.filter((other) => other.line > row.line);
  if (records.length === 0) return 0;
  const unlabelled = cells[0] === '' && (keyed || records.every((other) => other.cells[0] !== ''));
  const numbers = countsUp(row);
  if (numbers > 1) {
    const marks = (cell: string): string => cell.replace(/[\d.,]/g, '');
    const isForeign = (cell: string, at: number): boolean =>
      /\d/.test(cell) && records.every((r) => kindsOf(r)[at] !== 'number' || marks(r.cells[at]!) !== marks(cell));
    const foreign = count(cells, (cell, at) => isForeign(cell, at) && kinds[at] !== 'none');
    if (foreign > 1 || (numbers > 2 && (foreign > 0 || unlabelled))) return CERTAIN;
    return numbers > 2 && cells[0]!.length === 1 && records.every((r) => r.cells[0]!.length > 3) ? CERTAIN / 2 : 0;
  }
  if (agreements(row, kinds) > 0) return 0;
  // A word that recurs below, or a bound such as <0.5, is how this file spells a value.
  const isNew = (at: number): boolean =>
    !/^[<>≤≥~]/.test(cells[at]!) && records.every((r) => r.cells[at] !== cells[at]);
  const words = clashes(row, kinds).filter(isNew);
  const overCodes = kindsOf(row).some((kind, at) => kind === 'text' && kinds[at] === 'code');
  const units = count(words, (at) => UNIT.test(cells[at]!));
  const evidence = 2.5 * new Set(words.map((at) => cells[at])).size + (overCodes ? 2 : 0);
  // With a label such as the records have, it may be one with words for figures.
  const labelled = kindsOf(row)[0] === kinds[0] && !unlabelled;
  if (labelled && units < 2 && !words.some((at) => UNIT.test(cells[at]!) && cells[at]!.length > 1)) {
    return Math.min(evidence, kinds[0] === 'code' ? 5 : CERTAIN / 2);
  }
  return Math.min(CERTAIN, evidence + 5 * units + (unlabelled && words.length > 0 ? 3 : 0));
}

function bodyCost(frame: Frame, sheet: Sheet): number {
  const { titles, header, body, width, kinds } = frame;
  const isBad = (row: SheetRow): boolean =>
    !fits(row, width) || (frame.shortRows && (row.cells.length === 1 || clashes(row, kinds).length > 0));
  const bad = body.filter(isBad);
  let cost = damageCost(bad.length, body.length);
  // Rows that all differ from the header in the same way are one fault, which is the header's.
  const isEven = bad.length === body.length && bad.every((row) => row.cells.length === bad[0]!.cells.length);
  if (isEven && width.max > 1 && extentOf(bad[0]?.cells ?? []) > 1) cost = Math.min(cost, 8.5);

  const [top] = header;
  const apart = !!top && sheet.apart.has(sheet.rows[titles.length + header.length]!);
  const isLoose = !top || apart || isComment(top) || isProse(top, frame) || filledOf(top.cells).length * 2 <= width.max;
  const leading = body.slice(0, 8).filter((row) => !isBad(row) && row.line <= (frame.typical[0]?.line ?? 0));
  return (
    cost +
    (apart ? (width.max < 2 && /\s/.test(top.text) && body.some(({ text }) => /[,;|\t]/.test(text)) ? 4 : 0.9) : 0) +
    sum(leading, (row) => headerEvidence(row, frame)) * (isLoose ? 2 : 1)
  );
}
