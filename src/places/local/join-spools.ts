import type { Piece } from '../contract.js';
import { packed, type SpoolState } from '../output.js';
import { Spool } from './spool.js';
import type { TargetFile } from './target-file.js';
import { codeOf } from './write-errors.js';

/** Publishes several spools, and bytes between them, as one file. At least one piece is a spool. */
export async function joinSpools(target: TargetFile, pieces: readonly Piece[], signal: AbortSignal): Promise<void> {
  const parts = pieces.map((piece) =>
    Buffer.isBuffer(piece) ? piece : Spool.committed(target, piece.stepKey, piece.state as SpoolState),
  );
  const spools = parts.filter((part) => part instanceof Spool);
  const digests = pieces.map((piece) =>
    Buffer.isBuffer(piece) ? { length: piece.length } : (piece.state as SpoolState),
  );
  for (const spool of spools) await spool.removeStale();

  const segments = await Promise.all(spools.map((spool) => spool.segments()));
  async function* content(): AsyncGenerator<Buffer> {
    for (const part of parts) yield* part instanceof Spool ? part.verified(segments[spools.indexOf(part)]!) : [part];
  }
  let gone = spools.find((_, at) => !segments[at]);
  try {
    if (!gone) await spools[0]!.replaceTarget(packed(content, digests, target.packing), signal);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    [gone] = spools;
  }
  // Another owner may have published them, and begun to clear up.
  if (gone && !(await target.holds(...digests))) throw gone.lost();
  for (const spool of spools) await spool.remove();
}
