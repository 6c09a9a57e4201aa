// LOAD DATA LOCAL stores "abc" as 0 and drops duplicates, with only a warning. So it is trusted only if it has none.
import { Readable } from 'node:stream';
import { setImmediate as yielding } from 'node:timers/promises';
import type { ResultSetHeader } from 'mysql2';
import type { Sql } from '../../generic/link.js';
import type { Cells, Field, Piece, Relation } from '../../generic/tables/dialect.js';
import { WireBuffer } from '../../tables/wire-buffer.js';
import type { MysqlLink } from '../connection/link.js';
import { givenIn } from './insert-sql.js';

const PACKET_BYTES = 2 ** 17;
const MOST_BYTES = 2 ** 23;
/** In milliseconds. The server would not wait for a slow processor without end. */
const PATIENCE = 1000;
const UNESCAPED: Record<string, string> = { '\\': '\\', t: '\t', n: '\n', r: '\r' };

/** Rows as they are sent. Keeping these costs far less than keeping their cells. */
export interface Lines {
  fields: Field[];
  bytes: Buffer;
  ordinals: number[];
}

/** Undefined if LOAD DATA might store other values than INSERT would. */
export function linesOf(relation: Relation, { rows, ordinals }: Piece): Lines | undefined {
  const fields = givenIn(relation, rows);
  const isLeftOut = ({ name }: { name: string }): boolean => !fields.some((field) => field.name === name);
  const lacksOne = relation.facts.columns.some(
    (column) => column.notNull && !column.hasDefault && !column.isGenerated && isLeftOut(column),
  );
  if (fields.length === 0 || lacksOne || fields.some(({ kind }) => kind === 'bytes')) return undefined;
  // It takes NULL for the next number, and has no word for any other default.
  const columns = fields.map(({ index, hasDefault, isNumbered }) => ({
    index,
    hasDefault: hasDefault === true && !isNumbered,
  }));
  const lines = new WireBuffer(12 * fields.length * rows.length);
  for (let row = 0; row < rows.length; row++) {
    const cells = rows[row]!;
    for (let at = 0; at < columns.length; at++) {
      const cell = cells[columns[at]!.index];
      if (cell === undefined ? columns[at]!.hasDefault : typeof cell === 'object' && cell !== null) return undefined;
    }
    lines.line(columns, cells as string[]);
  }
  return { fields, bytes: lines.done(), ordinals };
}

export function pieceOf({ fields, bytes, ordinals }: Lines): Piece {
  const rows = bytes
    .toString()
    .slice(0, -1)
    .split('\n')
    .map((line) => {
      const cells: Cells = [];
      for (const [at, text] of line.split('\t').entries())
        cells[fields[at]!.index] =
          text === '\\N' ? null : text.replace(/\\(.)/g, (_, letter: string) => UNESCAPED[letter]!);
      return cells;
    });
  return { rows, ordinals, overwrites: [] };
}

/** One statement, which takes lines as they are made. */
export class Load {
  readonly parts: Lines[] = [];
  private readonly stream = new Readable({ read: () => undefined });
  private readonly timer = setTimeout(() => this.close(), PATIENCE).unref();
  private readonly outcome: Promise<boolean>;
  private readonly begun: Promise<unknown>;
  private isClosed = false;
  private rows = 0;
  private bytes = 0;

  constructor(
    sql: Sql<MysqlLink>,
    { quoted }: Relation,
    private readonly fields: Field[],
    private readonly mostRows: number,
  ) {
    const names = fields.map((field) => field.quoted).join();
    this.outcome = sql.use((link) =>
      this.run(link, `load data local infile 'towpath' into table ${quoted} character set utf8mb4 (${names})`),
    );
    this.begun = new Promise(
      (resolve) => (this.stream.once('resume', resolve), void this.outcome.then(resolve, resolve)),
    );
  }

  takes({ fields }: Lines): boolean {
    const isAlike = fields.length === this.fields.length && fields.every((field, at) => field === this.fields[at]);
    return isAlike && !this.isClosed && this.rows < this.mostRows && this.bytes < MOST_BYTES;
  }

  /** Resolves once they are on their way, since Node is about to be busy. */
  async add(lines: Lines): Promise<void> {
    this.parts.push(lines);
    this.rows += lines.ordinals.length;
    this.bytes += lines.bytes.length;
    for (let from = 0; from < lines.bytes.length; from += PACKET_BYTES)
      this.stream.push(lines.bytes.subarray(from, from + PACKET_BYTES));
    this.timer.refresh();
    await this.begun;
    await yielding();
  }

  /** Says whether all its rows went in. Otherwise none has, and INSERT will say what is wrong with them. */
  end(): Promise<boolean> {
    this.close();
    return this.outcome;
  }

  private close(): void {
    clearTimeout(this.timer);
    if (!this.isClosed) this.stream.push(null);
    this.isClosed = true;
  }

  private async run(link: MysqlLink, sql: string): Promise<boolean> {
    // It replaces the last of its name.
    await link.send('savepoint towpath_load');
    const result = await link.send({ sql, infileStreamFactory: () => this.stream }).then(
      ([header]) => header as ResultSetHeader,
      (error: Error) => ((link.lost ?? link.undoneBy) ? Promise.reject(error) : undefined),
    );
    if (result?.warningStatus === 0 && result.affectedRows === this.rows) return true;
    await link.send('rollback to savepoint towpath_load');
    return false;
  }
}
