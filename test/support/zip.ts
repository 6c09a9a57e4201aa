import { crc32, deflateRawSync } from 'node:zlib';

/** A zip file of these entries. `change` may alter what the headers say of each. */
export function zipOf(files: Record<string, string | Buffer>, change = {}) {
  const [bodies, directory] = [[], []];
  let offset = 0;
  const pack = (...fields) =>
    Buffer.concat(
      fields.map(([size, value]) => ((bytes) => (bytes.writeUIntLE(value, 0, size), bytes))(Buffer.alloc(size))),
    );
  for (const [path, content] of Object.entries(files)) {
    const [name, bytes] = [Buffer.from(path), Buffer.from(content)];
    const packed = deflateRawSync(bytes);
    const { flags = 0x800, method = 8, crc = crc32(bytes), size = bytes.length } = change;
    const common = pack(
      [2, 20],
      [2, flags],
      [2, method],
      [4, 0],
      [4, crc],
      [4, packed.length],
      [4, size],
      [2, name.length],
      [2, 0],
    );
    directory.push(pack([4, 0x02014b50], [2, 20]), common, pack([6, 0], [4, 0], [4, offset]), name);
    offset += 30 + name.length + packed.length;
    bodies.push(pack([4, 0x04034b50]), common, name, packed);
  }
  const count = Object.keys(files).length;
  const end = pack(
    [4, 0x06054b50],
    [4, 0],
    [2, count],
    [2, count],
    [4, Buffer.concat(directory).length],
    [4, offset],
    [2, 0],
  );
  return Buffer.concat([...bodies, ...directory, end]);
}
