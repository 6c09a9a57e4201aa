import { DataSourceError } from '../../../jobs/errors.js';
import { quote } from '../../text/message-phrases.js';
import type { TypedLines, TypedRecord } from './typed-lines.js';

const SAMPLE_RECORDS = 1000;
const SAMPLE_LINES = 50_000;

/** How many cells a type of line has, and how many lines showed it. */
export type Found = { width: number; count: number };

/** The usual width among the lines of a type from `first` on. With `shortRows`, the greatest. */
export async function widthOf(
  from: TypedLines,
  first: TypedRecord,
  { label, type, shortRows }: { label: string; type: string; shortRows?: boolean },
): Promise<Found> {
  const seen = new Map<number, Found & { line: number }>();
  let count = 0;
  await from.each(({ record: { cells, line }, type: other }) => {
    if (other === first.type) {
      if (!seen.has(cells.length)) seen.set(cells.length, { width: cells.length, count: 0, line });
      seen.get(cells.length)!.count++;
      count++;
    }
    return count < SAMPLE_RECORDS && line < first.line + SAMPLE_LINES;
  });
  if (shortRows) return { width: Math.max(...seen.keys()), count };
  const [usual, next] = [...seen.values()].sort((a, b) => b.count - a.count);
  if (usual!.count !== next?.count) return usual!;
  throw new DataSourceError(
    `${label} has lines of type ${quote(type)} with ${usual!.width} cells (line ${usual!.line}) as often as with ` +
      `${next.width} (line ${next.line}). Correct the file, or set \`shortRows: true\` if it leaves out empty cells at the end.`,
  );
}
