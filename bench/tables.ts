import { date, integer, numeric, pgTable, serial, text } from 'drizzle-orm/pg-core';
import { CATEGORIES, CUSTOMERS, WIDE_COLUMNS } from './data.js';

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
export const categories = pgTable('categories', { code: text('code').primaryKey(), name: text('name').notNull() });
export const customers = pgTable('customers', { id: integer('id').primaryKey(), code: text('code').notNull() });
export const orders = pgTable('orders', {
  id: serial('id').primaryKey(),
  no: text('no'),
  placed: date('placed'),
  customerId: integer('customer_id'),
});
export const lines = pgTable('lines', {
  orderId: integer('order_id')
    .notNull()
    .references(() => orders.id),
  no: integer('no'),
  sku: text('sku'),
  qty: integer('qty'),
  price: numeric('price', { precision: 12, scale: 2 }),
});

export const COLUMNS = {
  products: 'sku text primary key, name text, category text, price numeric(12, 2), stock integer, updated date',
  wide: WIDE_COLUMNS.map((name) => `${name} text`).join(', '),
  cells: 'id integer primary key, body text',
  lines:
    'order_id integer references orders, no integer, sku text, qty integer, price numeric(12, 2), primary key (order_id, no)',
};

/** The tables that a job needs beside the one that is checked. */
export const BESIDE: Partial<Record<TableName, string>> = {
  products: `create table categories (code text primary key, name text not null);
    insert into categories select name, name from unnest('{${CATEGORIES.join()}}'::text[]) name`,
  lines: `create table orders (id serial primary key, no text unique, placed date, customer_id integer);
    create table customers (id integer primary key, code text unique);
    insert into customers select id, 'C' || id from generate_series(1, ${CUSTOMERS}) id; analyze customers`,
};

export type TableName = keyof typeof COLUMNS;
