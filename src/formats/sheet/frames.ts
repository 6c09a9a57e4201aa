import { footAt, type Shape } from './foot.js';
import { clashes, columnKinds, isValue, kindsOf, type Kind } from './kinds.js';
import { countsUp, isUnderline, isWords, looseName, namesAll, namesOf, orderIn } from './names.js';
import { commonest, count, extentOf, filledOf, fits, isComment, isMostlyGaps, widthOf, type SheetRow } from './rows.js';

/** The options that say where a table stands. */
export interface FrameOptions {
  header?: number | false;
  headerRows?: number;
  skipLines?: number;
  columns?: readonly string[];
  footer?: number;
  shortRows?: boolean;
  rowNames?: boolean;
}

/** The columns of the table or schema that the rows are meant for, by `knownName`, with their kinds where those tell. */
export type Known = ReadonlyMap<string, Kind | undefined>;

export const knownName = (name: string): string => looseName(name).replace(/[^\p{L}\p{N}]/gu, '') || name;

/** The first rows of a sheet. */
export interface Sheet {
  rows: readonly SheetRow[];
  /** As `apartIn` gives them. */
  apart: ReadonlySet<SheetRow>;
  /** Whether they are all that it has. */
  complete: boolean;
  known?: Known | undefined;
}

/** One way to see a table in a sheet: a part for every row. */
export interface Frame extends Shape {
  titles: SheetRow[];
  /** None if the table has no header. */
  header: SheetRow[];
  /** The records, sound or not. */
  body: SheetRow[];
  /** The first sound ones, by which the columns are judged. */
  typical: SheetRow[];
  /** Another table, below. */
  others: SheetRow[];
  /** How many rows that has, if it takes the `footer` option to pass over them. */
  twinRows?: number;
  kinds: Kind[];
  shortRows: boolean;
  rowNames: boolean;
}

const MAX_TOPS = 6;
const MAX_HEADER_ROWS = 4;
const TYPICAL_ROWS = 24;
const FOOT_ROWS = 40;

/** The frames that the options allow and that are worth weighing. */
export function proposeFrames(sheet: Sheet, options: FrameOptions): Frame[] {
  const { rows } = sheet;
  const { header, headerRows, columns } = options;
  const frames: Frame[] = [];
  const isFixed = header !== undefined || options.skipLines !== undefined;
  for (const top of isFixed ? [0] : topsOf(sheet)) {
    const repeats = columns?.every((name, at) => looseName(name) === looseName(rows[top]!.cells[at] ?? ''));
    const headed = header === undefined ? (repeats ?? (headerRows === undefined ? undefined : true)) : !!header;
    if (headed !== false) {
      for (const height of headerRows ? [headerRows] : heightsAt(sheet, top)) {
        frames.push(...framesAt(sheet, top, height, options));
      }
    }
    const looksLikeRecord = kindsOf(rows[top]!).some(isValue) || (rows.length === 1 && isMostlyGaps(rows[0]!));
    if (headed === undefined ? looksLikeRecord : !headed && top === 0) frames.push(...framesAt(sheet, top, 0, options));
  }
  return frames;
}

/** The rows at which a table may begin: the first, and those that stand out most from the rows above. */
function topsOf({ rows, apart, known }: Sheet): number[] {
  const tops: { at: number; merit: number }[] = [];
  let [fullest, widest] = [0, 0];
  for (const [at, row] of rows.entries()) {
    const { cells } = row;
    const [above, filled, extent] = [rows[at - 1], count(cells, Boolean), extentOf(cells)];
    const grows = filled > fullest || extent > widest;
    [fullest, widest] = [Math.max(fullest, filled), Math.max(widest, extent)];
    if (!above || row.fault) continue;
    const breaks = apart.has(row) || (isComment(above) && !isComment(row));
    const differs = filled > count(above.cells, Boolean) || cells.length !== above.cells.length;
    const names = (grows || breaks || differs || at < MAX_HEADER_ROWS * 2) && isWords(row);
    if (!names && !grows && !breaks) continue;
    const isKnown = names && !!known && cells.some((cell) => known.has(knownName(cell)));
    tops.push({ at, merit: 2 * (+names + +isKnown + +grows) + +breaks + filled / (filled + 1) });
  }
  const best = tops.sort((a, b) => b.merit - a.merit).slice(0, MAX_TOPS);
  return [0, ...best.map(({ at }) => at)];
}

/** How many rows a header may have. A row that names all columns needs none above it to do so. */
function heightsAt({ rows, apart }: Sheet, top: number): number[] {
  const heights = [1];
  for (let at = top + 1; at < top + MAX_HEADER_ROWS && rows[at] && !rows[top]!.fault; at++) {
    const row = rows[at]!;
    const width = Math.max(extentOf(row.cells), extentOf(rows[top]!.cells));
    const isDrawn = isUnderline(row) || countsUp(row) > 1;
    if (apart.has(row) || !(isUnderline(row) || (rows[at + 1] && row.cells.length > 1))) break;
    if (!isDrawn && (!isWords(row) || row.cells.length !== rows[top]!.cells.length)) break;
    if (!isDrawn && !namesAll(rows[top]!, width) && (namesAll(row, width) || isComment(rows[top]!))) break;
    heights.push(at + 1 - top);
  }
  return heights;
}

/** The plain frame, and those that would mend its rows' widths. */
function framesAt(sheet: Sheet, top: number, height: number, options: FrameOptions): Frame[] {
  const { shortRows, rowNames } = options;
  const plain = frameAt(sheet, top, height, options);
  const { body, width } = plain;
  const short = body.filter(({ cells, fault }) => !fault && cells.length < width.min);
  const labels = new Set(body.flatMap(({ cells }) => (extentOf(cells) > width.max ? cells[0] : [])));
  const mended: FrameOptions[] = [];
  const areRecords = plain.typical.length > 0 && short.every((row) => clashes(row, plain.kinds).length < 2);
  if (shortRows === undefined && short.length > 1 && areRecords) mended.push({ shortRows: true });
  if (rowNames === undefined && height > 0 && width.max > 1 && labels.size > body.length / 2) {
    if (body.every(({ cells }) => cells.length === width.max + 1)) mended.push({ rowNames: true });
  }
  return [plain, ...mended.map((more) => frameAt(sheet, top, height, { ...options, ...more }))];
}

function frameAt(sheet: Sheet, top: number, height: number, options: FrameOptions): Frame {
  const { rows, complete, known } = sheet;
  const { footer, shortRows = false, rowNames = false } = options;
  const header = rows.slice(top, top + height);
  const last = Math.max(top + height, rows.length - (complete ? (footer ?? 0) : 0));
  const below = rows.slice(top + height, last);
  const columns = columnsOf(header, below, options);
  const width = { ...widthOf(columns), ...(shortRows && { min: 1 }) };
  const isRepeat = ({ cells }: SheetRow): boolean =>
    width.max > 1 && header.some((row) => row.cells.includes(cells[0]!) && orderIn(cells, row.cells));
  const all = below.filter((row) => !isRepeat(row));

  const sound = all.filter((row) => fits(row, width));
  const usualCells = Math.max(width.max, commonest(sound.map(({ cells }) => cells.length)) ?? 0);
  const typical = typicalOf(
    sound.filter(({ cells }) => cells.length <= usualCells),
    sheet,
  );
  const kinds = columnKinds(typical, columns.length).map((kind, at) => {
    // A declared kind that no cell shows is spelled in a way that would make every record look odd.
    const declared = known?.get(knownName(columns[at]!));
    return declared && typical.some((row) => kindsOf(row)[at] === declared) ? declared : kind;
  });
  const frame: Frame = {
    ...{ titles: rows.slice(0, top), header, body: all, typical, others: [] },
    ...{
      columns,
      width,
      usualCells,
      kinds,
      shortRows,
      rowNames,
      firstRecord: sound.find(({ cells }) => count(cells, Boolean) > 1)?.line,
    },
    codesFirst: sound.every(({ cells }) => !/\p{L}\s+\S/u.test(cells[0]!) || filledOf(cells).length < 2),
    keyed: sound.slice(0, -1).every(({ cells }) => cells[0] !== ''),
  };
  for (let at = 0; at < all.length && footer === undefined; at++) {
    const isLast = complete && all.length - at <= FOOT_ROWS;
    const apart = sheet.apart.has(all[at]!);
    const foot = footAt({ row: (index) => all[at + index], isLast, apart }, frame);
    if (!foot || foot === 'total') continue;
    const twinRows = foot === 'twin' && complete ? rows.length - rows.indexOf(all[at]!) : undefined;
    return { ...frame, body: all.slice(0, at), others: foot === 'remarks' ? [] : all.slice(at), twinRows };
  }
  return frame;
}

function columnsOf(header: SheetRow[], below: SheetRow[], { columns, rowNames }: FrameOptions): string[] {
  if (columns) return rowNames && header[0] ? ['', ...columns] : [...columns];
  if (!header[0] || header[0].fault) {
    const width = commonest(below.flatMap(({ cells, fault }) => (fault ? [] : cells.length))) ?? 1;
    return Array.from({ length: width }, () => '');
  }
  const names = rowNames ? ['', ...namesOf(header)] : namesOf(header);
  // A delimiter too many in the header alone makes no column.
  const given = filledOf(names);
  const isStray = given.length < extentOf(names) && below.length > 2 && header.length === 1;
  if (isStray && below.every(({ cells }) => cells.length === given.length)) return given;
  // Nor does one at the end of every line.
  const used = below.reduce((most, { cells }) => Math.max(most, extentOf(cells)), extentOf(names));
  return names.slice(0, used);
}

/** Leaves out what may yet be header at the top, and what may be another table after a gap. */
function typicalOf(sound: SheetRow[], { apart }: Sheet): SheetRow[] {
  const isNumbering = (row: SheetRow): boolean => countsUp(row) > (row.text.includes('(1)') ? 1 : 2);
  const start = sound.slice(0, MAX_HEADER_ROWS * 2).findIndex((row) => kindsOf(row).some(isValue) && !isNumbering(row));
  const upper = sound.slice(0, Math.max(0, start)).map(({ text }) => text);
  const rows = sound.slice(0, upper.length + TYPICAL_ROWS).filter(({ text }) => !upper.includes(text));
  const end = rows.findIndex((row, at) => at > 0 && apart.has(row) && isWords(row));
  return end > 0 ? rows.slice(0, end) : rows;
}
