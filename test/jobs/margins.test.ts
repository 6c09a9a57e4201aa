import { join } from 'node:path';
import { expect, test } from 'vitest';
import { csvReader, customWriter, defineJob } from 'towpath';
import { cells, file, folder, repeat } from '../formats/support.js';
import { unique, useEngine } from '../support/engine.js';

const engine = useEngine();
const rows = (count) => repeat(count, (n) => `D,${Math.floor(n / 7)},1.50`);

/** Runs a job that fails once on the way and is resumed, and gives what its second step saw. */
async function margins(reader, shape = (step) => step) {
  let [seen, calls] = [undefined, 0];
  const job = defineJob(unique('margins'))
    .step('load', (step) =>
      shape(step.readFrom(reader))
        .writeTo(
          customWriter(() => {
            if (++calls === 2) throw new Error('Not now.');
          }),
        )
        .chunkSize(2000),
    )
    .step('check', (step) => step.execute(({ results }) => void (seen = results.load)));
  expect((await engine.run(job)).success).toBe(false);
  const { steps } = await engine.run(job);
  expect(steps[0].title ?? []).toEqual(seen.title);
  return [seen.title, seen.trailer, seen.itemsRead];
}

const grouped = (step) => step.groupBy((line) => line[1]);
const lanes = (step) => ({ writeTo: (writer) => grouped(step).writeTo(writer).parallel(3) });

test.each([
  ['alone', undefined],
  ['in groups', grouped],
  ['in groups and lanes', lanes],
])('the title and trailer of a file reach later steps once, read %s', async (_, shape) => {
  const path = file(`Payments of 31 January\n\nkind,no,amount\n${rows(20_000)}END,20000\n\n`);
  expect(await margins(csvReader(path, { map: cells, footer: 1 }), shape)).toEqual([
    ['Payments of 31 January'],
    ['END,20000'],
    20_000,
  ]);
});

test.each([
  ['alone', undefined],
  ['in groups and lanes', lanes],
])('those of several files come in their order, read %s', async (_, shape) => {
  const one = (name) => [`${name}.csv`, `H,${name}\n${rows(2500)}T,${name}\n`];
  const path = join(folder(Object.fromEntries(['a', 'b', 'c', 'd'].map(one))), '*.csv');
  expect(await margins(csvReader(path, { types: { D: cells }, skipLines: 1, footer: 1 }), shape)).toEqual([
    ['H,a', 'H,b', 'H,c', 'H,d'],
    ['T,a', 'T,b', 'T,c', 'T,d'],
    10_000,
  ]);
});

test('a total that is found by evidence is a trailer too', async () => {
  const path = file(`name,amount\n${repeat(5000, (n) => `item ${n},2`)}Total,10000\n`);
  expect(await margins(csvReader(path))).toEqual([[], ['Total,10000'], 5000]);
});

test('a type of line that nothing picks is filtered', async () => {
  const job = defineJob(unique('null')).step('load', (step) =>
    step.readFrom(csvReader(file('H,1\nD,2\n'), { types: { H: () => null, D: (row) => row.integer(1) } })).writeTo(
      customWriter((items) => void expect(items).toEqual([2])),
      (item) => item,
    ),
  );
  expect((await engine.run(job)).steps[0]).toMatchObject({ success: true, itemsWritten: 1, itemsFiltered: 1 });
});
