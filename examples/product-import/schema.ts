import { numeric, pgTable, text } from 'drizzle-orm/pg-core';

export const products = pgTable('products', {
  name: text('name').primaryKey(),
  category: text('category').notNull(),
  price: numeric('price', { precision: 12, scale: 2 }).notNull(),
});
