import { knownName, type Frame, type Sheet } from '../frames.js';
import { clashes, isValue } from '../kinds.js';
import { count, extentOf, filledOf, fits, isComment, sum, type SheetRow } from '../rows.js';
import { headerCost, headerEvidence } from './header.js';
import { othersCost, titleCost } from './passed-rows.js';
import { damageCost, isProse, isUncut, namesValues, points } from './points.js';

/** One column explains any file, and so explains little. */
const ONE_COLUMN = 10;
/** Of making up or dropping cells: about three bad records in five. */
const MENDED = 7.5;
const MAX_COLUMN_GAIN = 6;
const MAX_KNOWN_GAIN = 16;

/**
 * The one measure of a layout: how much of the sample it leaves unexplained, in points. Every row costs by how badly it
 * suits the part that the frame gives it, and columns of one kind and known names earn points back. Repeats of an oddity
 * cost ever less, so that neither one damaged record nor the mere length of a file decides.
 */
export function costOf(frame: Frame, sheet: Sheet): number {
  return points(
    titleCost(frame, sheet),
    headerCost(frame),
    misfitCost(frame),
    firstRecordsCost(frame, sheet),
    othersCost(frame, sheet),
    (frame.shortRows || frame.rowNames) && MENDED,
    isUncut(frame) && ONE_COLUMN,
    -columnGain(frame),
    -knownGain(frame, sheet),
  );
}

/** No frame costs less. */
export const leastCost = (known: Sheet['known']): number => -MAX_COLUMN_GAIN - (known ? MAX_KNOWN_GAIN : 0);

function columnGain(frame: Frame): number {
  const { kinds, typical } = frame;
  const gain = points(Math.min(MAX_COLUMN_GAIN - 2, 2 * count(kinds, isValue)), namesValues(frame) && 2);
  // One record makes any column a column of one kind.
  return typical.length > 1 ? gain : gain / 8;
}

function knownGain({ header, columns }: Frame, { known }: Sheet): number {
  const matched = known && header[0] ? count([...new Set(columns.map(knownName))], (name) => known.has(name)) : 0;
  return matched && MAX_KNOWN_GAIN * (0.25 + (0.75 * matched) / known!.size);
}

function isBad(row: SheetRow, { width, shortRows, kinds }: Frame): boolean {
  return !fits(row, width) || (shortRows && (row.cells.length === 1 || clashes(row, kinds).length > 0));
}

function misfitCost(frame: Frame): number {
  const { body, width } = frame;
  const bad = body.filter((row) => isBad(row, frame));
  // Rows that all differ from the header in the same way are one fault, which is the header's.
  const isEven = bad.length === body.length && bad.every((row) => row.cells.length === bad[0]!.cells.length);
  const isOne = isEven && width.max > 1 && extentOf(bad[0]?.cells ?? []) > 1;
  return Math.min(damageCost(bad.length, body.length), isOne ? 8.5 : Infinity);
}

/** Of taking for records the rows at the top that look like a header: twice as much where that above them is a poor one. */
function firstRecordsCost(frame: Frame, sheet: Sheet): number {
  const { titles, header, body, width, typical } = frame;
  const [top] = header;
  const apart = !!top && sheet.apart.has(sheet.rows[titles.length + header.length]!);
  const isPoor = !top || apart || isComment(top) || isProse(top, frame) || filledOf(top.cells).length * 2 <= width.max;
  const first = body.slice(0, 8).filter((row) => !isBad(row, frame) && row.line <= (typical[0]?.line ?? 0));
  return points(apart && 0.9, sum(first, (row) => headerEvidence(row, frame)) * (isPoor ? 2 : 1));
}
