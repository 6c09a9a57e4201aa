// The products in the other formats.
import { extname } from 'node:path';
import * as towpath from 'towpath';

export interface Product {
  sku: string;
  name: string;
  category: string;
  price: string;
  stock: number;
  updated: string;
}

const fields = { sku: 12, name: 32, category: 12, price: 8, stock: 5, updated: 10 };

const map = (row: towpath.CsvRow): Product => ({
  sku: row.string('Sku'),
  name: row.string('Name'),
  category: row.string('Category'),
  price: row.decimal('Price'),
  stock: row.integer('Stock'),
  updated: row.day('Updated'),
});

/** What the rows of a table check for themselves. */
function checked(value: unknown): Product {
  const { sku, name, category, price, stock, updated } = value as Record<keyof Product, string>;
  if (!/^\d+\.\d\d$/.test(price) || !Number.isInteger(Number(stock)) || !/^\d{4}-\d\d-\d\d$/.test(updated))
    throw new Error(`Bad product ${sku}`);
  return { sku, name, category, price, stock: Number(stock), updated };
}

type Format = { reader(path: string): towpath.Reader<Product>; writer(path: string): towpath.Writer<Product> };

export const FORMATS: Record<string, Format> = {
  csv: { reader: (path) => towpath.csvReader(path, { map }), writer: towpath.csvWriter },
  txt: {
    reader: (path) => towpath.fixedWidthReader(path, { fields, map }),
    writer: (path) => towpath.fixedWidthWriter(path, { fields }),
  },
  json: { reader: (path) => towpath.jsonReader(path, { map: checked }), writer: towpath.jsonWriter },
  xml: { reader: (path) => towpath.xmlReader(path, { map: checked }), writer: towpath.xmlWriter },
  xlsx: { reader: (path) => towpath.xlsxReader(path, { map }), writer: towpath.xlsxWriter },
  parquet: {
    reader: (path) => towpath.parquetReader(path, { map }),
    writer: (path) =>
      towpath.parquetWriter(path, { types: { price: 'decimal(12,2)', stock: 'int32', updated: 'date' } }),
  },
};

export const formatOf = (path: string): Format => FORMATS[extname(path).slice(1)]!;
