import type { Json } from '../jobs/json.js';
import type { Packing, Piece, Place, Sink, Source } from './contract.js';
import { gzipPacking } from './gzip.js';
import { local } from './local/index.js';

/** The only code that knows which places there are. So far every path is a local one. */
const placeOf: (path: string) => Place = () => local;

/** The files that paths and patterns stand for, each once: in the order given, and a pattern's matches by name. */
export async function listPaths(patterns: readonly string[]): Promise<string[]> {
  const found = new Map<string, string>();
  for (const pattern of patterns) {
    const place = placeOf(pattern);
    for (const path of (await place.list(pattern)).sort()) {
      if (!found.has(place.canonical(path))) found.set(place.canonical(path), path);
    }
  }
  return [...found.values()];
}

/** The file at `path` as it is now, or an error that says why it cannot be read. */
export function sourceAt(path: string): Promise<Source> {
  return placeOf(path).source(path);
}

const packingOf = (path: string): Packing | undefined => (/\.gz$/i.test(path) ? gzipPacking(path) : undefined);

/** A sink for the file at `path`, compressed if that ends in `.gz`. A dry run has the path checked, and gets none. */
export async function sinkAt(
  path: string,
  { stepKey, dryRun }: { stepKey: string; dryRun: boolean },
  state: Json | undefined,
): Promise<Sink | undefined> {
  const destination = await placeOf(path).destination(path);
  return dryRun ? undefined : destination.open(stepKey, state, packingOf(path));
}

/** Publishes the pieces as one file. `unused` gives the keys under which an abandoned run may have left more. */
export async function joinAt(
  path: string,
  pieces: readonly Piece[],
  unused: Iterable<string>,
  signal: AbortSignal,
): Promise<void> {
  const destination = await placeOf(path).destination(path);
  await destination.join(pieces, signal, packingOf(path));
  for (const stepKey of unused) if (!(await destination.discard(stepKey))) break;
}
