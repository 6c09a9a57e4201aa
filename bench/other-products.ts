// The table of the million rows, where the database is not Postgres.
import type { products } from './tables.js';

/** Has the same type for the jobs. Loads only the dialect in use, whose memory is measured. */
export async function otherProducts(url = ''): Promise<typeof products | undefined> {
  if (url.startsWith('mysql:')) {
    const { mysqlTable, text, decimal, int, date } = await import('drizzle-orm/mysql-core');
    const [price, stock, updated] = [decimal(), int(), date({ mode: 'string' })];
    return mysqlTable('products', {
      sku: text().primaryKey(),
      name: text(),
      category: text(),
      price,
      stock,
      updated,
    }) as never;
  }
  if (!url.startsWith('sqlite:')) return undefined;
  const { sqliteTable, text, numeric, integer } = await import('drizzle-orm/sqlite-core');
  return sqliteTable('products', {
    sku: text().primaryKey(),
    name: text(),
    category: text(),
    price: numeric(),
    stock: integer(),
    updated: text(),
  }) as never;
}
