import { RecordError } from '../../../jobs/errors.js';
import type { SqlContext, Value } from '../../generic/link.js';
import type { Cells, Field, InsertOptions, Loader, Piece, Relation } from '../../generic/tables/dialect.js';
import { stampsOf, uniquesOf } from '../../generic/tables/insert-session.js';
import { rowsMet } from '../../generic/tables/look-up.js';
import { fieldsNamed } from '../../generic/tables/relation.js';
import { isExpression } from '../../tables/cells.js';
import { errorOf } from '../connection/errors.js';
import type { SqliteLink } from '../connection/link.js';
import type { Inserted, Run } from '../host/protocol.js';
import { insertOf } from './insert-sql.js';

/** A piece as it is sent. `places` are those in the piece of the rows that are; `unsent` has the others. */
interface Plan {
  piece: Piece;
  runs: Run[];
  places: number[];
  unsent: [at: number, error: Error][];
}

/** Has the connection's process insert a piece, while this one prepares the next piece. */
export class RowLoader implements Loader {
  private running: { plan: Plan; done: Promise<Inserted> } | undefined;
  /** The columns of the primary key in which SQLite would admit NULL. */
  private readonly lax: Field[];

  constructor(
    private readonly relation: Relation,
    private readonly options: InsertOptions,
    private readonly context: SqlContext<SqliteLink>,
  ) {
    const key = relation.facts.keys.find(({ isPrimary }) => isPrimary)?.columns ?? [];
    this.lax = fieldsNamed(relation, key)?.filter(({ notNull }) => !notNull) ?? [];
  }

  get busy(): boolean {
    return this.running !== undefined;
  }

  async add(piece: Piece): Promise<void> {
    const plan = this.plan(piece);
    await this.flush();
    await new Promise<void>((onSent) => {
      const done = this.context.sql.use(async (link) => {
        if (!link.hasLock) await link.lock();
        // A trigger that fails may leave half of its statement behind.
        const sent = link.writing('insert', plan.runs, this.relation.facts.triggers.length > 0);
        onSent();
        return sent;
      });
      done.catch(() => onSent());
      this.running = { plan, done };
    });
  }

  async flush(): Promise<void> {
    if (!this.running) return;
    const { plan, done } = this.running;
    const { refused, returned } = await done.finally(() => (this.running = undefined));
    const { piece, places, unsent } = plan;
    const errors = new Map([
      ...unsent,
      ...refused.map(([at, refusal]): [number, Error] => [places[at]!, errorOf(refusal)]),
    ]);
    for (const [at, error] of [...errors].sort(([a], [b]) => a - b)) this.context.refuse(piece.ordinals[at]!, error);

    const { returning, conflict } = this.options;
    if (!returning) return;
    const stored = places.flatMap((at, sent) => (errors.has(at) ? [] : { at, values: returned[sent] }));
    const kept = conflict ? stored.filter(({ values }) => !values) : [];
    if (kept.length > 0) {
      const [uniques, rows] = [uniquesOf(this.relation, this.options), kept.map(({ at }) => piece.rows[at]!)];
      const met = await this.context.sql.use((link) => rowsMet(link, this.relation, uniques, returning.fields, rows));
      for (const [index, row] of kept.entries()) row.values = met[index];
    }
    for (const { at, values } of stored) returning.report(piece.ordinals[at]!, values);
  }

  private plan(piece: Piece): Plan {
    const { relation, options } = this;
    const plan: Plan = { piece, runs: [], places: [], unsent: [] };
    /** The first row of the last run, and the values that follow each row's own. */
    let model: { cells: Cells; overwrites: Field[] | undefined; tail: Value[] } | undefined;
    for (let at = 0; at < piece.rows.length; at++) {
      const cells = piece.rows[at]!;
      const lacking = nullIn(this.lax, cells);
      if (lacking) {
        plan.unsent.push([
          at,
          new RecordError(`Column ${lacking.quoted} is in the primary key, and cannot be null.`, {
            column: lacking.name,
          }),
        ]);
        continue;
      }
      plan.places.push(at);
      const overwrites = piece.overwrites[at];
      if (model && model.overwrites === overwrites && isAlike(model.cells, cells)) {
        const run = plan.runs.at(-1)!;
        for (const cell of cells) if (cell !== undefined) run.values.push(cell as Value);
        if (model.tail.length > 0) run.values.push(...model.tail);
        run.count++;
        continue;
      }
      const stamps = overwrites ? stampsOf(relation, overwrites) : [];
      const run = insertOf(relation, options, cells, { overwrites: overwrites ?? [], stamps });
      plan.runs.push(run);
      const given = cells.filter((cell) => cell !== undefined).length;
      model = cells.some(isExpression) ? undefined : { cells, overwrites, tail: run.values.slice(given) };
    }
    return plan;
  }
}

/** Whether a row gives plain values for just the columns that the model does. */
function isAlike(model: Cells, cells: Cells): boolean {
  for (let at = 0; at < cells.length; at++) {
    const cell = cells[at];
    if ((cell === undefined) !== (model[at] === undefined) || (typeof cell === 'object' && isExpression(cell)))
      return false;
  }
  return true;
}

function nullIn(fields: Field[], cells: Cells): Field | undefined {
  for (const field of fields)
    if (cells[field.index] === null || (cells[field.index] === undefined && !field.hasDefault)) return field;
  return undefined;
}
