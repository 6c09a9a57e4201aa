import type { Reader, ReadContext } from '../jobs/reader.js';
import { Unreadable } from '../jobs/reader.js';
import type { Cells } from './convert.js';

/** The flags that say how a file is read. Stored with each execution. */
export type FileOptions = {
  format?: 'csv' | 'jsonl';
  encoding?: string;
  delimiter?: string;
  quote?: string | false;
  header?: number | false;
  columns?: string[];
  footer?: number;
  trim?: boolean;
  nulls?: string[];
  keepEmptyRows?: boolean;
  decimal?: '.' | ',';
  dateFormat?: string;
  timeZone?: string;
};

/** A record with its cells by the index of their header. */
export interface SourceRecord extends Cells {
  /** In JSON Lines, the value as it is written; undefined if the record lacks this key. */
  json?(index: number): string | undefined;
}

/** A file to import, of either format. */
export interface Source {
  label: string;
  /** In JSON Lines these are the keys seen so far, and reading adds to them. */
  headers: string[];
  isLiteral: boolean;
  quotesAll: boolean;
  notes: string[];
  reader<Item>(map: (record: SourceRecord) => Item): Reader<Item>;
}

export const isJsonLines = (path: string): boolean => /\.(?:jsonl|ndjson|json)(?:\.gz)?$/i.test(path);

/** The items of a file reader, outside any job: it needs neither a step nor a transaction. Bad records are left out. */
export async function* itemsOf<Item>(reader: Reader<Item>): AsyncGenerator<Item[]> {
  const session = await reader.open({ note: () => undefined } as unknown as ReadContext);
  try {
    for (let batch; (batch = await session.read(1000));) {
      yield batch.items.filter((item): item is Item => !(item instanceof Unreadable));
    }
  } finally {
    await session.close();
  }
}
