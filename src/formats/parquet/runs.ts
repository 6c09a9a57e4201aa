/**
 * Decodes `count` numbers of `width` bits from Parquet's mix of repeated and packed runs. The library's own trusts the
 * length of each run, so that one wrong byte has it spin for ever, or fill the heap.
 */
export function readRuns(bytes: Buffer, width: number, count: number): Uint32Array {
  if (width > 32) throw new Error('a run is too wide');
  const numbers = new Uint32Array(count);
  if (width === 0) return numbers;
  const valueBytes = Math.ceil(width / 8);
  for (let at = 0, done = 0; done < count;) {
    let header = 0;
    for (let weight = 1, byte = 0x80; byte >= 0x80; weight *= 0x80)
      header += ((byte = bytes.readUInt8(at++)) & 0x7f) * weight;
    if (!(header < 2 ** 32)) throw new Error('a run is too long');
    const isPacked = header % 2 === 1;
    const end = Math.min(count, done + (header >>> 1) * (isPacked ? 8 : 1));
    if (!isPacked) {
      numbers.fill(bytes.readUIntLE(at, valueBytes), done, end);
      [at, done] = [at + valueBytes, end];
      continue;
    }
    if ((end - done) * width > (bytes.length - at) * 8) throw new Error('a run is cut short');
    for (let bit = 0; done < end; done++) {
      let value = 0;
      for (let taken = 0; taken < width;) {
        const bits = Math.min(8 - (bit & 7), width - taken);
        value |= ((bytes[at + (bit >>> 3)]! >>> (bit & 7)) & ((1 << bits) - 1)) << taken;
        taken += bits;
        bit += bits;
      }
      numbers[done] = value;
    }
    at += (header >>> 1) * width;
  }
  return numbers;
}
