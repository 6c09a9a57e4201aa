// Load legacy.sql into an empty MySQL database, then:
// LEGACY_URL=mysql://… npx towpath run move-shop --config examples/mysql-to-postgres/towpath.config.ts
import { sql } from 'drizzle-orm';
import { datetime, decimal, int, mysqlTable, varchar } from 'drizzle-orm/mysql-core';
import { integer, numeric, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core';
import { defineConfig, defineJob, tableReader, tableWriter } from 'towpath';

const oldCustomers = mysqlTable('customers', {
  id: int('id').primaryKey(),
  email: varchar('email', { length: 100 }).notNull(),
  joined: datetime('joined').notNull(),
});
const oldInvoices = mysqlTable('invoices', {
  id: int('id').primaryKey(),
  customerId: int('customer_id').notNull(),
  total: decimal('total', { precision: 12, scale: 2 }).notNull(),
});

const customers = pgTable('customers', {
  id: serial('id').primaryKey(),
  email: text('email').notNull(),
  joined: timestamp('joined', { withTimezone: true }).notNull(),
});
const invoices = pgTable('invoices', {
  id: serial('id').primaryKey(),
  customerId: integer('customer_id').notNull(),
  total: numeric('total', { precision: 12, scale: 2 }).notNull(),
});

// In an application, your own migrations would do this.
const createTables = sql`
  create table if not exists customers (id serial primary key, email text not null unique, joined timestamptz not null);
  create table if not exists invoices (
    id serial primary key, customer_id integer not null references customers, total numeric(12, 2) not null)`;

// The rows keep their ids, so new ones must be numbered above them.
const advanceSequences = sql`select
  setval('customers_id_seq', (select max(id) from customers)), setval('invoices_id_seq', (select max(id) from invoices))`;

export const moveShop = defineJob('move-shop')
  .step('create-tables', (step) => step.execute(({ db }) => db.execute(createTables)))
  .step('customers', (step) =>
    step
      .readFrom(tableReader(oldCustomers, { from: 'legacy' }))
      .processWith((customer) => ({ ...customer, email: customer.email.toLowerCase() }))
      .writeTo(tableWriter(customers))
      .skip({ max: 10 }),
  )
  .step('invoices', (step) =>
    step
      .readFrom(tableReader(oldInvoices, { from: 'legacy' }))
      .writeTo(tableWriter(invoices))
      .skip({ max: 10 })
      .parallel(2),
  )
  .step('advance-sequences', (step) => step.execute(({ db }) => db.execute(advanceSequences)));

export default defineConfig({ jobs: [moveShop], sources: { legacy: process.env.LEGACY_URL } });
