import { sql } from 'drizzle-orm';
import { integer, pgTable, serial, text } from 'drizzle-orm/pg-core';

export const orders = pgTable('sales_orders', {
  id: serial('id').primaryKey(),
  no: text('no').notNull().unique(),
  customer: text('customer').notNull(),
});

export const lines = pgTable('sales_lines', {
  orderId: integer('order_id')
    .notNull()
    .references(() => orders.id),
  sku: text('sku').notNull(),
  qty: integer('qty').notNull(),
});

// In an application, your own migrations would do this.
export const createTables = sql`
  create table if not exists sales_orders (id serial primary key, no text not null unique, customer text not null);
  create table if not exists sales_lines (
    order_id integer not null references sales_orders, sku text not null, qty integer not null check (qty > 0)
  )`;
