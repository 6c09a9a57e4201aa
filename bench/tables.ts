import { date, integer, numeric, pgTable, text } from 'drizzle-orm/pg-core';
import { WIDE_COLUMNS } from './data.js';

export const products = pgTable('products', {
  sku: text('sku').primaryKey(),
  name: text('name'),
  category: text('category'),
  price: numeric('price', { precision: 12, scale: 2 }),
  stock: integer('stock'),
  updated: date('updated'),
});
export const wide = pgTable('wide', Object.fromEntries(WIDE_COLUMNS.map((name) => [name, text(name)])));
export const cells = pgTable('cells', { id: integer('id').primaryKey(), body: text('body') });

export const COLUMNS = {
  products: 'sku text primary key, name text, category text, price numeric(12, 2), stock integer, updated date',
  wide: WIDE_COLUMNS.map((name) => `${name} text`).join(', '),
  cells: 'id integer primary key, body text',
};

export type TableName = keyof typeof COLUMNS;
