/**
 * Empties buffers for good. One that has lasted a chunk would otherwise stay until V8 has 64 MB of its like. Moved to a
 * new owner that nobody holds, its memory goes within milliseconds.
 */
export function freeMemory(views: readonly ArrayBufferView[]): void {
  // Node cuts smaller ones out of memory that others share.
  const large = views.filter(({ byteLength }) => byteLength >= Buffer.poolSize / 2);
  const transfer = [...new Set(large.map(({ buffer }) => buffer as ArrayBuffer))];
  if (transfer.length > 0) structuredClone(transfer, { transfer });
}
