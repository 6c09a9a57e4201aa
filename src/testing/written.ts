import type { Sql } from '../databases/postgres/connection/sql.js';
import type { Writer } from '../jobs/writer.js';
import type { Store } from '../store/store.js';

/**
 * What the writers have committed. Each flush leaves a marker in its chunk's transaction, so Postgres itself says
 * which of them counted, whatever was retried or rolled back.
 */
export class Written {
  private readonly flushes = new Map<number, { step: string; items: unknown[] }>();
  private static lastMarker = 0;

  constructor(private readonly store: Store) {}

  static async prepare({ business, schema }: Store): Promise<void> {
    await business.pool.query(`create table ${schema}.flushes (marker integer primary key)`);
    // A step may write as another role.
    await business.pool.query(`grant usage on schema ${schema} to public; grant insert on ${schema}.flushes to public`);
  }

  watch(step: string, writer: Writer<unknown>): Writer<unknown> {
    return {
      ...writer,
      open: async (context) => {
        const taken = new Map<number, unknown>();
        const refuse = (ordinal: number, error: unknown): void => {
          taken.delete(ordinal);
          context.refuse(ordinal, error);
        };
        const session = await writer.open({ ...context, refuse });
        return {
          write(items, ordinals) {
            for (const [index, ordinal] of ordinals.entries()) taken.set(ordinal, items[index]);
            return session.write(items, ordinals);
          },
          flush: async () => {
            await session.flush();
            if (taken.size === 0) return;
            const marker = ++Written.lastMarker;
            this.flushes.set(marker, { step, items: [...taken.values()] });
            taken.clear();
            await (context.sql as Sql).query(`insert into ${this.store.schema}.flushes values (${marker})`);
          },
          holdsConnection: session.holdsConnection?.bind(session),
          heldBytes: session.heldBytes?.bind(session),
          checkpoint: session.checkpoint?.bind(session),
          finish: session.finish?.bind(session),
          close: () => session.close(),
        };
      },
    };
  }

  async committed(steps: string[]): Promise<Record<string, unknown[]>> {
    const { rows } = await this.store.business.pool.query<{ marker: number }>(
      `select marker from ${this.store.schema}.flushes where marker = any($1) order by marker`,
      [[...this.flushes.keys()]],
    );
    const flushes = rows.map(({ marker }) => this.flushes.get(marker)!);
    return Object.fromEntries(
      steps.map((name) => [name, flushes.flatMap(({ step, items }) => (step === name ? items : []))]),
    );
  }
}
