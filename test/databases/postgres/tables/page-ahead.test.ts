import { eq } from 'drizzle-orm';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { csvWriter, defineJob, tableReader } from 'towpath';
import { expect, test } from 'vitest';
import { range, unique, useEngine } from '../../../support/engine.js';
import { scratchFolder } from '../../../support/tables.js';

const engine = useEngine();

test('a table is read as the step has left it, even if its first change comes after many pages', async () => {
  const name = unique('items');
  await engine.query(`create table ${name} (id integer primary key, n integer)`);
  await engine.query(`insert into ${name} values ${range(9000).map((id) => `(${id}, 0)`)}`);
  const table = pgTable(name, { id: integer('id').primaryKey(), n: integer('n') });
  const read = [];
  const job = defineJob(unique('job')).step('export', (step) =>
    step
      .readFrom(tableReader(table))
      .processWith((row, { db }) => {
        read.push(row);
        if (row.id !== 6000) return row;
        const changed = db.update(table).set({ n: 1 }).where(eq(table.id, 7100));
        return changed.then(() => db.delete(table).where(eq(table.id, 7101))).then(() => row);
      })
      .writeTo(csvWriter(`${scratchFolder()}/out.csv`))
      .chunkSize(10_000),
  );
  expect(await engine.run(job)).toMatchObject({ success: true });
  expect(read).toEqual(range(9000).flatMap((id) => (id === 7101 ? [] : { id, n: Number(id === 7100) })));
});
