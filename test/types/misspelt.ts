// A misspelt column is a type error. Whatever else an item carries is not.
import { integer, pgTable, type PgTable, serial, text } from 'drizzle-orm/pg-core';
import { arrayReader, defineJob, type Reader, tableUpdater, tableWriter, type Writer } from 'towpath';

const items = pgTable('items', {
  id: serial().primaryKey(),
  name: text().notNull(),
  qty: integer(),
  unitPrice: text(),
});
const job = defineJob('types');
const from = <Item>(item: Item) => arrayReader([item]);

// @ts-expect-error two letters are swapped
job.step('a', (step) => step.readFrom(from({ name: '', qyt: 1 })).writeTo(tableWriter(items)));
// @ts-expect-error a letter is missing
job.step('a', (step) => step.readFrom(from({ name: '', unitPrce: '' })).writeTo(() => tableWriter(items)));
// @ts-expect-error it is the column's name in SQL
job.step('a', (step) => step.readFrom(from({ name: '', unit_price: '' })).writeTo(tableWriter(items)));
// @ts-expect-error a letter is doubled
job.step('a', (step) => step.readFrom(from({ id: 1, qtyy: 1 })).writeTo(tableUpdater(items)));
// @ts-expect-error a column that must be given is not
job.step('a', (step) => step.readFrom(from({ qty: 1 })).writeTo(tableWriter(items)));
// @ts-expect-error a value is of the wrong type
job.step('a', (step) => step.readFrom(from({ name: 1 })).writeTo(tableWriter(items)));

job.step('a', (step) => step.readFrom(from({ name: '', line: 1, uid: '', paid: true })).writeTo(tableWriter(items)));
job.step('a', (step) => step.readFrom(from({ name: '', unit_price: '', unitPrice: '' })).writeTo(tableWriter(items)));
job.step('a', (step) => step.readFrom(from(JSON.parse(''))).writeTo(tableWriter<typeof items>(items)));
job.step('a', (step) => step.readFrom(from(JSON.parse(''))).writeTo(tableWriter(items)));

export const declared: Writer<typeof items.$inferInsert> = tableWriter(items);
const apart = tableWriter(items);
job.step('a', (step) => step.readFrom(from({ name: '' })).writeTo(apart));

export const anyItem = <Item extends typeof items.$inferInsert>(reader: Reader<Item>) =>
  job.step('a', (step) => step.readFrom(reader).writeTo(tableWriter(items)));
export const anyTable = <Table extends PgTable>(table: Table, reader: Reader<Table['$inferInsert']>) =>
  job.step('a', (step) => step.readFrom(reader).writeTo(tableWriter(table)));
