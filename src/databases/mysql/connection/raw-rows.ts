// towpath's own readers take every value as text. Bytes are in hex, after `\x`.
import type { FieldPacket, QueryOptions } from 'mysql2';
import type { Cursor } from '../../generic/link.js';
import type { RawRow } from '../../tables/terms.js';
import { errnoOf, INTERRUPTED } from './errors.js';
import type { Wire } from './wire.js';

const BINARY_CHARSET = 63;
/** varchar, bit, vector, the blobs, the other strings and geometry. */
const BYTE_TYPES = new Set([15, 16, 242, 249, 250, 251, 252, 253, 254, 255]);
const ROWS_AHEAD = 1000;
const BYTES_AHEAD = 2 ** 20;

export const holdsBytes = ({ characterSet, columnType }: FieldPacket): boolean =>
  characterSet === BINARY_CHARSET && BYTE_TYPES.has(columnType!);

const asText: QueryOptions['typeCast'] = (field) => (field.type === 'JSON' ? field.string('utf8') : field.string());

export const rawQuery = (sql: string): QueryOptions => ({ sql, rowsAsArray: true, typeCast: asText });

/** Makes the function that finishes a row of `rawQuery`, in which bytes are still Latin-1. */
export function finishing(fields: FieldPacket[]): (row: RawRow) => RawRow {
  const places = fields.flatMap((field, at) => (holdsBytes(field) ? at : []));
  return (row) => {
    for (const at of places) if (row[at] != null) row[at] = `\\x${Buffer.from(row[at], 'latin1').toString('hex')}`;
    return row;
  };
}

/** Streams a query's rows. The connection serves nothing else until it is closed. `interrupt` stops its statement. */
export function openCursor(wire: Wire, text: string, interrupt: () => Promise<void>): Cursor {
  const rows: RawRow[] = [];
  let [bytes, wanted] = [0, 0];
  let finish = (row: RawRow): RawRow => row;
  let [hasEnded, isClosing] = [false, false];
  let failure: Error | undefined;
  let wake: (() => void) | undefined;

  wire.client
    .query(rawQuery(text))
    .on('fields', (fields: unknown) => (finish = finishing(fields as FieldPacket[])))
    .on('result', (result: unknown) => {
      if (isClosing) return;
      for (const cell of result as RawRow) bytes += cell?.length ?? 0;
      if (rows.push(finish(result as RawRow)) < wanted) return;
      wake?.();
      if (rows.length >= ROWS_AHEAD || bytes >= BYTES_AHEAD) wire.client.pause();
    })
    .on('error', (error) => ((failure = error), (hasEnded = true), wake?.()))
    .on('end', () => ((hasEnded = true), wake?.()));

  const waitFor = (count: number): Promise<void> =>
    wire.until((resolve, reject) => {
      wake = () => ((wake = undefined), failure ? reject(failure) : resolve());
      [wanted, bytes] = [count, 0];
      if (hasEnded || rows.length >= count) wake();
      else wire.client.resume();
    });

  return {
    next: (limit) => waitFor(limit).then(() => rows.splice(0, limit)),
    async close() {
      isClosing = true;
      const isInterrupted = !hasEnded;
      if (isInterrupted) await interrupt();
      const unlessInterrupted = (error: unknown): void => {
        if (errnoOf(error) !== INTERRUPTED && !/aborted|interrupted/i.test(String(error))) throw error;
      };
      await waitFor(Infinity).catch(unlessInterrupted);
      wire.client.resume();
      // An interruption that came too late must not meet the next statement.
      if (isInterrupted) await wire.send('do 0').catch(unlessInterrupted);
    },
  };
}
