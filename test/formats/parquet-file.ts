import { parquetWriteBuffer } from 'hyparquet-writer';

export const TEXT = { type: 'BYTE_ARRAY', converted_type: 'UTF8' };

/** Each column is its element of the schema, its values, and the elements below it. */
export function parquet(columns, options = {}) {
  const entries = Object.entries(columns);
  const schema = entries.flatMap(([name, [element, , ...below]]) => [
    { name, repetition_type: 'OPTIONAL', ...element },
    ...below,
  ]);
  return Buffer.from(
    parquetWriteBuffer({
      schema: [{ name: 'root', num_children: entries.length }, ...schema],
      columnData: entries.map(([name, [, data]]) => ({ name, data })),
      ...options,
    }),
  );
}
