import { writeIsolating } from '../../../jobs/isolate.js';
import type { InsertOptions, RawRow, Returning } from '../../tables/contract.js';
import { judging } from '../../tables/refusals.js';
import { AS_TEXT, type SqlContext } from '../connection/sql.js';
import type { Cell } from './cells.js';
import { type Insert, insertStatements, type Piece } from './insert-sql.js';
import { operator } from './key-sql.js';
import type { Field, Relation } from './relation.js';
import { Parameters } from './statement.js';

/** It is not certain which of some rows is whose. Fewer at a time will tell, and one alone always does. */
class Unmatched extends Error {}

const isSame = (a: RawRow, b: RawRow | undefined): boolean => a.every((text, at) => text === b?.[at]);

/**
 * Inserts, and learns which row each item became. Postgres returns rows in the order in which it was given them, but
 * leaves out those that a trigger or conflict drops, so the order says whose they are only if none is absent.
 */
export class ReturningLoader {
  private readonly context: SqlContext;
  /** The sets of columns by which a conflict may have met a row. */
  private readonly uniques: Field[][];

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions<Field>,
    private readonly returning: Returning<Field>,
    context: SqlContext,
    /** Called when a row was dropped by other than a conflict. */
    private readonly onShortfall: () => void,
  ) {
    const isBadRecord = (error: unknown): boolean => error instanceof Unmatched || context.isBadRecord(error);
    this.context = judging(context, { isBadRecord });
    const target = options.conflict?.target;
    const all = relation.facts.keys
      .map(({ columns }) => columns.map((name) => relation.fields.find((field) => field.name === name)))
      .filter((key): key is Field[] => !key.includes(undefined));
    this.uniques = !target ? [] : target.length > 0 ? [target] : all;
  }

  add(piece: Piece): Promise<void> {
    return writeIsolating(this.context, piece.ordinals, async (from, to) => {
      if (this.relation.facts.hasInsertRule && to - from > 1) throw new Unmatched();
      const found: (RawRow | undefined)[] = [];
      for (const statement of insertStatements(this.relation, this.options, piece, from, to)) {
        const first = from + found.length;
        found.push(...(await this.run(statement, piece.rows.slice(first, first + statement.count))));
      }
      for (const [at, values] of found.entries()) this.returning.report(piece.ordinals[from + at]!, values);
    });
  }

  private async run({ text, values }: Insert, rows: Cell[][]): Promise<(RawRow | undefined)[]> {
    const stored = await this.query(`${text} returning ${this.columns()}`, values);
    if (stored.length === rows.length) return stored;
    if (!this.options.conflict) this.onShortfall();
    const found = await this.lookUp(rows);
    if (stored.length === 0) return found;
    // A trigger may have changed the very values that were looked for.
    let matched = 0;
    for (const row of found) if (row && isSame(row, stored[matched])) matched++;
    if (matched === stored.length && !found.includes(undefined)) return found;
    if (rows.length > 1) throw new Unmatched();
    return [undefined];
  }

  /** For each row, the one in the table that has its unique values, if that is just one. */
  private async lookUp(rows: Cell[][]): Promise<(RawRow | undefined)[]> {
    const found: (RawRow | undefined)[] = rows.map(() => undefined);
    const ambiguous = new Set<number>();
    for (const key of this.uniques) {
      const parameters = new Parameters(this.relation.casing);
      const arrays = key.map(({ index }) =>
        parameters.texts(rows.map(({ [index]: cell }) => (typeof cell === 'string' ? cell : null))),
      );
      const same = key.map(
        (field, at) => `${field.qualified} ${operator(field, '=')} towpath_given.k${at}::${field.declared}`,
      );
      const text = `select ${this.columns()}, towpath_given.n - 1
        from unnest(${arrays.join()}) with ordinality towpath_given (${key.map((_, at) => `k${at}`).join()}, n)
        join ${this.relation.quoted} on ${same.join(' and ')}`;
      for (const row of await this.query(text, parameters.values)) {
        const at = Number(row.pop());
        if (!isSame(row, (found[at] ??= row))) ambiguous.add(at);
      }
    }
    return found.map((row, at) => (ambiguous.has(at) ? undefined : row));
  }

  private columns(): string {
    return this.returning.fields.map(({ qualified }) => qualified).join();
  }

  private async query(text: string, values: unknown[]): Promise<RawRow[]> {
    return (await this.context.sql.query<RawRow>({ text, values, rowMode: 'array', types: AS_TEXT })).rows;
  }
}
