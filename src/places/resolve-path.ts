import { DataSourceError } from '../jobs/errors.js';
import type { Json } from '../jobs/json.js';
import { refusePassword } from '../jobs/places.js';
import { headOf } from './content-stream.js';
import type { Packing, Piece, Place, Sink, Source } from './contract.js';
import { gzipPacking } from './gzip.js';
import { local } from './local/index.js';
import { s3 } from './s3/index.js';
import { sftp } from './sftp/index.js';

const REMOTE: Record<string, Place> = { s3, sftp };
/** With one slash too, which is what `path.join` leaves of two. */
const SCHEME = /^([a-z][a-z\d+.-]+):\/\/|^(s3|sftp):\//i;

export const isRemote = (path: string): boolean => SCHEME.test(path);

/** The only code that knows which places there are. */
export function placeOf(path: string): Place {
  const [found, scheme] = SCHEME.exec(path) ?? [];
  if (found === undefined) return local;
  refusePassword(path, 'A path');
  if (scheme !== undefined && Object.hasOwn(REMOTE, scheme)) return REMOTE[scheme]!;
  // The rest of it may hold a token.
  throw new DataSourceError(
    `A path begins with ${found}, which towpath does not know. Give a local path, s3://bucket/key or sftp://user@host/path.` +
      (scheme ? '' : ' Was it made by path.join, which drops a slash?'),
  );
}

/** The same for two spellings of one path, and from any working directory. */
export const canonicalPath = (path: string): string => placeOf(path).canonical(path);

/** The files that paths and patterns stand for, each once: in the order given, and a pattern's matches by name. */
export async function listPaths(patterns: readonly string[]): Promise<string[]> {
  const found = new Map<string, string>();
  for (const pattern of patterns) {
    const place = placeOf(pattern);
    for (const path of await matches(place, pattern)) {
      if (!found.has(place.canonical(path))) found.set(place.canonical(path), path);
    }
  }
  return [...found.values()];
}

/** The archive, and the rest of a path within it. A folder may be named like one, and so may a file that is none. */
async function archiveIn(place: Place, path: string): Promise<[Source, string | undefined] | undefined> {
  const [, outer, inner] = /^(.*?\.zip)(?:\/(.+))?$/is.exec(path) ?? [];
  const unlessMissing = (error: unknown): Promise<never> | undefined =>
    error instanceof DataSourceError ? undefined : Promise.reject(error as Error);
  const source = outer === undefined ? undefined : await place.source(outer).catch(unlessMissing);
  return source && (await headOf(source)).toString('latin1', 0, 2) === 'PK' ? [source, inner] : undefined;
}

async function matches(place: Place, pattern: string): Promise<string[]> {
  const within = await archiveIn(place, pattern);
  if (within) return (await (await import('./zip/index.js')).listArchive(...within)).sort();
  const found = [];
  for (const path of (await place.list(pattern)).sort())
    found.push(...(path !== pattern && /\.zip$/i.test(path) ? await matches(place, path) : [path]));
  return found;
}

/** The file at `path` as it is now, or an error that says why it cannot be read. */
export async function sourceAt(path: string): Promise<Source> {
  const place = placeOf(path);
  const within = await archiveIn(place, path);
  return within ? (await import('./zip/index.js')).sourceIn(...within) : place.source(path);
}

/** `inner` is the format's own, which compression goes around. */
function packingOf(path: string, inner: Packing | undefined): Packing | undefined {
  const outer = /\.gz$/i.test(path) ? gzipPacking(path) : undefined;
  if (!outer || !inner) return outer ?? inner;
  return {
    ...inner,
    pack: (content) => outer.pack(inner.pack(content)),
    unpack: (stored) => inner.unpack(outer.unpack(stored)),
  };
}

/** A sink for the file at `path`, compressed if that ends in `.gz`. A dry run has the path checked, and gets none. */
export async function sinkAt(
  path: string,
  { stepKey, dryRun }: { stepKey: string; dryRun: boolean },
  state: Json | undefined,
  packing?: Packing,
): Promise<Sink | undefined> {
  const destination = await placeOf(path).destination(path);
  return dryRun ? undefined : destination.open(stepKey, state, packingOf(path, packing));
}

/** Publishes the pieces as one file. `unused` gives the keys under which an abandoned run may have left more. */
export async function joinAt(
  path: string,
  pieces: readonly Piece[],
  unused: Iterable<string>,
  signal: AbortSignal,
  packing?: Packing,
): Promise<void> {
  const destination = await placeOf(path).destination(path);
  await destination.join(pieces, signal, packingOf(path, packing));
  for (const stepKey of unused) if (!(await destination.discard(stepKey))) break;
}
