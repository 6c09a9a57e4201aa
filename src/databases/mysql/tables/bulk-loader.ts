import type { SqlContext } from '../../generic/link.js';
import type { InsertOptions, Loader, Piece, Relation } from '../../generic/tables/dialect.js';
import type { MysqlLink } from '../connection/link.js';
import { InsertLoader } from './insert-loader.js';
import { linesOf, Load, pieceOf } from './load-data.js';

/** For fewer, a savepoint and a handshake cost more than they save. */
const FEWEST_ROWS = 400;
const MOST_ROWS = 64_000;

export function loaderFor(relation: Relation, options: InsertOptions, context: SqlContext<MysqlLink>): Loader {
  const inserts = new InsertLoader(relation, options, context);
  const { isView, triggers } = relation.facts;
  return options.conflict || options.returning || isView || triggers.length > 0
    ? inserts
    : new BulkLoader(relation, context, inserts);
}

/** Goes by LOAD DATA where the server allows that, for as long as rows are not refused. */
class BulkLoader implements Loader {
  private load: Load | undefined;
  private mayLoad: boolean | undefined;
  /** How many rows have gone in since the last refusal. A load risks no more than that. */
  private streak = 8000;

  constructor(
    private readonly relation: Relation,
    private readonly context: SqlContext<MysqlLink>,
    private readonly inserts: InsertLoader,
  ) {}

  get busy(): boolean {
    return this.load !== undefined || this.inserts.busy;
  }

  async add(piece: Piece): Promise<void> {
    const { sql } = this.context;
    this.mayLoad ??= await sql.use((link) => Promise.resolve(link.wire.greeting.allowsLocalData));
    const isWorthIt =
      this.mayLoad && this.inserts.isAtEase && (this.load !== undefined || piece.rows.length >= FEWEST_ROWS);
    const lines = isWorthIt ? linesOf(this.relation, piece) : undefined;
    if (!lines) return this.endLoad().then(() => this.inserts.add(piece));
    if (!this.load?.takes(lines)) await this.flush();
    this.load ??= new Load(sql, this.relation, lines.fields, Math.min(this.streak, MOST_ROWS));
    this.streak += piece.rows.length;
    return this.load.add(lines);
  }

  async flush(): Promise<void> {
    await this.endLoad();
    await this.inserts.flush();
  }

  private async endLoad(): Promise<void> {
    const { load, inserts } = this;
    if (!load || (await load.end().finally(() => (this.load = undefined)))) return;
    const before = inserts.failures;
    for (const lines of load.parts) await inserts.add(pieceOf(lines));
    await inserts.flush();
    this.streak = 0;
    // If INSERT takes them all, the next load would be doubted too.
    this.mayLoad = inserts.failures > before;
  }
}
