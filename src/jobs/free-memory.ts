/**
 * Empties buffers for good. One that has lasted a chunk would otherwise stay until V8 has 64 MB of its like. Moved to a
 * new owner that nobody holds, its memory goes within milliseconds.
 */
export function freeMemory(views: readonly ArrayBufferView[]): void {
  // Small buffers share their memory with others.
  const transfer = views
    .map(({ buffer }) => buffer as ArrayBuffer)
    .filter(({ byteLength }) => byteLength > Buffer.poolSize);
  if (transfer.length > 0) structuredClone(transfer, { transfer });
}
