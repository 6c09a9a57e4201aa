/** The type of a column in a Parquet file. Plain `decimal` has the places that its values need. */
export type ParquetType =
  | ('text' | 'boolean' | 'int32' | 'int64' | 'float' | 'double' | 'decimal' | `decimal(${number},${number})`)
  | ('date' | 'timestamp' | 'timestamptz' | 'bytes' | 'json');
