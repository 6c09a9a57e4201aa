import type { Frame } from '../frames.js';
import { agreements, clashes, isValue, kindsOf, type Kind } from '../kinds.js';
import { countsUp, isUnderline, isWords, namesAll, PERIOD } from '../names.js';
import { count, filledOf, isComment, isMostlyGaps, sum, type SheetRow } from '../rows.js';
import { CERTAIN, isProse, points, UNUSUAL } from './points.js';

const UNIT =
  /^([([].*[)\]]|.{0,8}[%°µ²³\p{Sc}].{0,4}|\p{L}{1,4}\d?\/\p{L}{1,4}\d?|[kcmn]?[mgls]|[hkM]?Pa|[kM]?Wh?|[kM]?Hz|m?[VA]|ppm|deg ?[CF]?|mph|lbs?|ft|min|sec|pcs|EUR|USD|GBP|CHF|int(eger)?|float|double|numeric|decimal|date(time)?)$/u;

/** Of the header's rows as names, or of there being none. */
export function headerCost(frame: Frame): number {
  const { header, columns, body, kinds } = frame;
  const [top, ...lower] = header;
  if (!top) {
    const first = body.find(({ fault }) => !fault);
    if (!first) return UNUSUAL;
    const isLikeRest =
      valuesCost(
        first,
        frame.typical.filter((row) => row !== first),
      ) >= UNUSUAL;
    return points(
      UNUSUAL,
      Math.min(10, 5 * clashes(first, kinds).length),
      (!isLikeRest || (isWords(first) && body.length < 4)) && 6,
    );
  }
  if (top.fault) return 6;
  const names = filledOf(columns);
  // Columns of row labels often have no name.
  const labels = columns.indexOf(names[0]!);
  const unnamed = count(columns, (name, at) => !name && at > labels && body.some(({ cells }) => cells[at]));
  const repeated = names.length - new Set(names).size;
  const isMerged = !namesAll(top, columns.length) && filledOf(top.cells).length > 1;
  const completes = (row: SheetRow): boolean =>
    isMerged && (clashes(row, kinds).length > 1 || !namesAll(row, filledOf(row.cells).length + 1));
  return points(
    unnamed > 0 && (names.length > 1 ? 1 : 2.5),
    (8 * unnamed + 6 * repeated + 2 * Math.max(0, labels - 1)) / columns.length,
    (isProse(top, frame) || (isComment(top) && /\s/.test(top.cells[0]!))) && 2,
    // The first of a block of names and values.
    top.cells[0]!.endsWith(':') && names.length === 2 && 4,
    // With no record to go by, a row that is mostly gaps names no table.
    body.length === 0 && isMostlyGaps(top) && CERTAIN,
    valuesCost(top, frame.typical),
    sum(lower, (row) => Math.min(completes(row) ? UNUSUAL : CERTAIN, CERTAIN - headerEvidence(row, frame))),
  );
}

/** Values make poor names, the more so if they are spelled like those below them. Periods and series are the exception. */
function valuesCost(top: SheetRow, typical: SheetRow[]): number {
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

/** How much speaks for a row near the top being dashes, column numbers, names or units, rather than a record. */
export function headerEvidence(row: SheetRow, frame: Frame): number {
  if (isUnderline(row)) return CERTAIN;
  const records = frame.typical.filter((other) => other.line > row.line);
  if (records.length === 0) return 0;
  const unlabelled = row.cells[0] === '' && records.every(({ cells }) => cells[0] !== '');
  return (countsUp(row) > 1 ? asNumbering : asWords)(row, records, frame.kinds, unlabelled);
}

/** A record may count up by chance, but not in columns that have no such numbers. */
function asNumbering(row: SheetRow, records: SheetRow[], kinds: Kind[], unlabelled: boolean): number {
  const marks = (cell: string): string => cell.replace(/[\d.,]/g, '');
  const isForeign = (cell: string, at: number): boolean =>
    /\d/.test(cell) && records.every((r) => kindsOf(r)[at] !== 'number' || marks(r.cells[at]!) !== marks(cell));
  const foreign = count(row.cells, (cell, at) => isForeign(cell, at) && kinds[at] !== 'none');
  const isLong = countsUp(row) > 2;
  if (foreign > 1 || (isLong && (foreign > 0 || unlabelled))) return CERTAIN;
  const isLettered = row.cells[0]!.length === 1 && records.every(({ cells }) => cells[0]!.length > 3);
  return isLong && isLettered ? CERTAIN / 2 : 0;
}

function asWords(row: SheetRow, records: SheetRow[], kinds: Kind[], unlabelled: boolean): number {
  if (agreements(row, kinds) > 0) return 0;
  // A word that recurs below, or a figure such as <0.5 or $20+, is how this file spells a value.
  const words = clashes(row, kinds)
    .filter((at) => records.every(({ cells }) => cells[at] !== row.cells[at]))
    .map((at) => row.cells[at]!)
    .filter((word) => !/^[<>≤≥~]|^\p{Sc}?\d[\d.,]*\P{L}*$/u.test(word));
  const units = words.filter((word) => UNIT.test(word));
  const overCodes = kindsOf(row).some((kind, at) => kind === 'text' && kinds[at] === 'code');
  const evidence = points(2.5 * new Set(words).size, overCodes && 2);
  const withUnits = Math.min(CERTAIN, points(evidence, 5 * units.length, unlabelled && words.length > 0 && 3));
  if (unlabelled || kindsOf(row)[0] !== kinds[0] || units.length > 1) return withUnits;
  // With a label such as the records have, it may be one that has words for figures.
  const hasUnit = units.some((unit) => unit.length > 1);
  if (hasUnit && words.length > 1) return withUnits;
  return Math.min(hasUnit ? withUnits : evidence, kinds[0] === 'code' ? 5 : CERTAIN / 2);
}
