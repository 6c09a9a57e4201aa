import { appendFileSync } from 'node:fs';
import { eq } from 'drizzle-orm';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { csvReader, csvWriter, defineJob, tableReader, tableWriter } from '../../src/index.js';
import { anyTable, integer } from '../support/dialect.js';
import { range, unique, useEngine } from '../support/engine.js';
import { numbersFile, numbersTable, scratchFolder } from '../support/tables.js';

const engine = useEngine();
const loading = (reader, table, options = {}) =>
  defineJob(unique('job'), options).step('import', (step) =>
    step.readFrom(reader).writeTo(tableWriter(table)).chunkSize(100),
  );

test('a chunk commits its own place in a file of which more has been read, and a limit is not read past', async () => {
  const t = await numbersTable(engine);
  let [furthest, wasAhead] = [0, false];
  const reader = csvReader(numbersFile(range(2000)), { map: (row) => ({ n: (furthest = row.integer('n')) }) });
  let committed = 0;
  const afterChunk = ({ itemsRead }) => void (wasAhead ||= furthest > (committed += itemsRead));
  const job = loading(reader, t.table, { listeners: { afterChunk } });
  expect((await engine.run(job, {}, { limit: 1550 })).steps).toMatchObject([{ itemsRead: 1550 }]);
  expect([furthest, wasAhead]).toEqual([1550, true]);
  expect((await engine.run(job)).steps).toMatchObject([{ success: true, itemsRead: 2000 }]);
  expect(await t.values()).toEqual(range(2000));
});

test('a file that cannot be read on fails the chunk that needs it, not the one before', async () => {
  const t = await numbersTable(engine);
  const first = numbersFile(range(300));
  const second = `${scratchFolder()}/other.csv`;
  appendFileSync(second, 'm,note\n1,x\n');
  const job = loading(csvReader([first, second], { schema: z.object({ n: z.number() }) }), t.table);
  expect(await engine.run(job)).toMatchObject({ status: 'failed', steps: [{ itemsRead: 300 }] });
  expect(await t.values()).toEqual(range(300));
});

test("a query of a file's schema sees all the chunks before its own", async () => {
  const t = await numbersTable(engine);
  const seen = [];
  const reader = ({ db }) => {
    const look = async ({ n }) => n % 200 !== 1 || seen.push(await db.$count(t.table)) > 0;
    return csvReader(numbersFile(range(1000), path), { schema: z.object({ n: z.number() }).refine(look) });
  };
  const path = `${scratchFolder()}/numbers.csv`;
  expect(await engine.run(loading(reader, t.table))).toMatchObject({ success: true });
  expect([...new Set(seen)]).toEqual([0, 200, 400, 600, 800]);
  expect(await t.values()).toEqual(range(1000));
});

test('a table is read as the step has left it, even if its first change comes after many pages', async () => {
  const name = unique('items');
  await engine.query(`create table ${name} (id integer primary key, n integer)`);
  await engine.query(`insert into ${name} values ${range(9000).map((id) => `(${id}, 0)`)}`);
  const table = anyTable(name, { id: integer('id').primaryKey(), n: integer('n') });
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
