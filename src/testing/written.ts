import type { TestAccess } from '../databases/contract.js';
import { forwarding } from '../jobs/forwarding.js';
import type { Writer } from '../jobs/writer.js';

/**
 * What the writers have committed. Each flush leaves a marker in its chunk's transaction, so the database itself says
 * which of them counted, whatever was retried or rolled back.
 */
export class Written {
  private readonly flushes = new Map<number, { step: string; items: unknown[] }>();
  private static lastMarker = 0;

  constructor(private readonly access: TestAccess) {}

  watch(step: string, writer: Writer<unknown>): Writer<unknown> {
    return {
      ...writer,
      open: async (context) => {
        const taken = new Map<number, unknown>();
        const refuse = (ordinal: number, error: unknown): void => {
          taken.delete(ordinal);
          context.refuse(ordinal, error);
        };
        const filter = (ordinal: number): void => {
          taken.delete(ordinal);
          context.filter(ordinal);
        };
        const session = await writer.open({ ...context, refuse, filter });
        return {
          ...forwarding(session),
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
            await this.access.addMarker(context.sql, marker);
          },
        };
      },
    };
  }

  async committed(steps: string[]): Promise<Record<string, unknown[]>> {
    const markers = await this.access.committedMarkers([...this.flushes.keys()]);
    const flushes = markers.map((marker) => this.flushes.get(marker)!);
    return Object.fromEntries(
      steps.map((name) => [name, flushes.flatMap(({ step, items }) => (step === name ? items : []))]),
    );
  }
}
