import { DataSourceError } from '../../jobs/errors.js';
import type { ReadContext, ReadSession, Records } from '../../jobs/reader.js';
import type { Row, Scan } from './contract.js';

const PAGE_CHARACTERS = 2 ** 20;

/** Without a key there is no place to resume from, so all rows come from one query, which needs them in one chunk. */
export async function openSnapshot(scan: Scan, label: string, { cursor }: ReadContext): Promise<ReadSession<Row>> {
  if (cursor !== undefined) throw new DataSourceError(`"${label}" has no key to resume by. Pass --from-start.`);
  const next = await scan.snapshot();
  let read = 0;
  let appetite = 16;
  return {
    async read(max) {
      const page = await next(Math.min(max, appetite));
      if (!page) return undefined;
      let size = 1;
      for (const raw of page.rows) for (const text of raw) size += text?.length ?? 0;
      appetite = Math.min(4 * appetite, Math.ceil((page.rows.length * PAGE_CHARACTERS) / size));
      const before = read;
      read += page.rows.length;
      return { items: page.rows.map(page.itemOf), bytes: 0, records: numbered(label, before) };
    },
    cursor: () => ({ read }),
    close: () => Promise.resolve(),
  };
}

/** Holds on to no row, so that the one chunk needs little memory. */
function numbered(label: string, before: number): Records {
  return {
    describe: (index) => ({ position: `${label} row ${before + index + 1}`, text: '' }),
    identity: (index) => String(before + index),
  };
}
