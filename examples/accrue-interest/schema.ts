import { relations } from 'drizzle-orm';
import { date, integer, numeric, pgTable, text } from 'drizzle-orm/pg-core';

export const rates = pgTable('rates', {
  id: integer('id').primaryKey(),
  annualPercent: numeric('annual_percent', { precision: 7, scale: 4 }).notNull(),
  daysInYear: integer('days_in_year').notNull(),
});

export const accounts = pgTable('accounts', {
  id: integer('id').primaryKey(),
  kind: text('kind').notNull(),
  rateId: integer('rate_id').notNull(),
  balance: numeric('balance', { precision: 18, scale: 2 }).notNull(),
  lastInterest: numeric('last_interest', { precision: 18, scale: 2 }),
  accruedOn: date('accrued_on'),
  version: integer('version').notNull(),
});

export const accountRelations = relations(accounts, ({ one }) => ({
  rate: one(rates, { fields: [accounts.rateId], references: [rates.id] }),
}));
