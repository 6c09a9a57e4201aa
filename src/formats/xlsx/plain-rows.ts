// Nearly all rows of a sheet have one plain spelling, which a pattern reads in a fraction of the parser's time.

export interface PlainCell {
  r: string | undefined;
  s: string | undefined;
  t: string | undefined;
  value: string | undefined;
  inline: string | undefined;
}

export const ROW_END = '</row>';

/** Needs no decoding, and holds nothing that XML forbids. */
const TEXT = String.raw`([^<>&\0-\x08\x0b-\x1f\ufffe\uffff]*)`;
const ROW = /\n?<row(?: r="(\d+)")?(?: (?!r=)[a-zA-Z][\w:]*="[\w:.-]*")*>/y;
const CELL = new RegExp(
  String.raw`<c(?: r="([A-Z]+\d+)")?(?: s="(\d+)")?(?: t="(\w+)")?(?:/>|>(?:<v>${TEXT}</v>|<is><t>${TEXT}</t></is>)</c>)`,
  'y',
);

/** Shows `visit` the plain rows from `from` on, and says where they end. */
export function readPlainRows(
  text: string,
  from: number,
  visit: (r: string | undefined, cells: PlainCell[]) => void,
): number {
  for (;;) {
    ROW.lastIndex = from;
    const row = ROW.exec(text);
    if (!row) return from;
    const cells: PlainCell[] = [];
    let at = (CELL.lastIndex = ROW.lastIndex);
    for (let cell; (cell = CELL.exec(text)); at = CELL.lastIndex)
      cells.push({ r: cell[1], s: cell[2], t: cell[3], value: cell[4], inline: cell[5] });
    if (!text.startsWith(ROW_END, at)) return from;
    visit(row[1], cells);
    from = at + ROW_END.length;
  }
}
