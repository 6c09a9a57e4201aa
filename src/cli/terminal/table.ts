import { formatCount } from '../../jobs/progress.js';
import { oneLine } from './text.js';

/** Columns padded to line up. Those that hold numbers go to the right. */
export function table(header: string[] | undefined, rows: (string | number)[][]): string {
  const cells = [...(header ? [header] : []), ...rows].map((row) =>
    row.map((cell) => (typeof cell === 'number' ? formatCount(cell) : oneLine(cell))),
  );
  const columns = (cells[0] ?? []).map((_, column) => ({
    width: cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
    isNumeric: rows.some((row) => typeof row[column] === 'number'),
  }));
  const pad = (row: string[]): string[] =>
    columns.map(({ width, isNumeric }, column) =>
      isNumeric ? (row[column] ?? '').padStart(width) : (row[column] ?? '').padEnd(width),
    );
  return cells.map((row) => pad(row).join('  ').trimEnd()).join('\n');
}
