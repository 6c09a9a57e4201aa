import { createHash } from 'node:crypto';

export type Random = ReturnType<typeof seeded>;

/** The same `seed` gives the same choices. */
export function seeded(...seed: unknown[]) {
  let draws = 0;
  const below = (limit: number) =>
    createHash('sha256')
      .update(JSON.stringify([seed, draws++]))
      .digest()
      .readUInt32BE() % limit;
  return {
    below,
    shuffled<T>(items: readonly T[]): T[] {
      const rest = [...items];
      return items.map(() => rest.splice(below(rest.length), 1)[0]!);
    },
  };
}
