// A real standby takes the place of a primary that was killed.
import { expect, test } from 'vitest';
import { copying, createLoad, gate, NUMBERS } from './loads.js';
import { rideOut } from './ride-out.js';
import { openSite } from '../../../support/site.js';

test.concurrent('jobs wait out a failover to a synchronous standby, which is read-only at first', async (context) => {
  const site = await openSite(context, { cluster: true });
  const { cluster } = site;
  await cluster.addStandby('synchronous');
  await rideOut(context, site, { begin: () => cluster.losePrimary(), end: () => cluster.promote() });
});

const at = (number, wait) => (n) => n === number && wait();
const inTwoSteps = (table, first, second) => [
  copying(table, first, NUMBERS.slice(0, 300)),
  copying(table, second, NUMBERS.slice(300)),
];

// The standby gets nothing after `lag`, and the primary dies at `pause`. Temporal remembers what came in between.
const LOSSES = {
  'the last chunks': (table, lag, pause) => ({ steps: [copying(table, (n) => at(150, lag)(n) || at(450, pause)(n))] }),
  'the end of the step before': (table, lag, pause) => ({ steps: inTwoSteps(table, at(150, lag), at(450, pause)) }),
  'the end of a step, as the next begins': (table, lag, pause) => ({
    steps: inTwoSteps(table, at(150, lag), () => {}),
    beforeStep: ({ name }) => name === 'step-2' && pause(),
  }),
  'the last chunks, as the job closes': (table, lag, pause) => ({
    steps: [copying(table, at(150, lag))],
    afterStep: pause,
  }),
  'a whole step, as the job closes': (table, lag, pause) => ({
    steps: inTwoSteps(
      table,
      () => {},
      () => {},
    ),
    afterStep: ({ name }) => (name === 'step-1' ? lag() : pause()),
  }),
};

test.concurrent('no job completes with rows missing when the standby lacks the last commits', async (context) => {
  const site = await openSite(context, { cluster: true });
  const { cluster } = site;
  await cluster.addStandby('asynchronous');
  const engine = await site.startEngine();
  const runs = [];
  for (const [loss, shape] of Object.entries(LOSSES)) {
    const lag = gate();
    const load = await createLoad(site, ({ table, pause }) => shape(table, lag.pass, pause));
    context.onTestFinished(() => (lag.open(), load.open()));
    runs.push({ loss, lag, load, handle: await engine.start(load.job) });
  }
  await Promise.all(runs.map(({ lag }) => lag.reached));
  await cluster.cutOffStandby();
  for (const { lag } of runs) lag.open();
  await Promise.all(runs.map(({ load }) => load.reached));

  const committed = await Promise.all(runs.map(({ load }) => load.numbers()));
  await cluster.losePrimary();
  await cluster.promote();
  for (const [index, { loss, load }] of runs.entries()) {
    expect((await load.numbers()).length, `the rows kept of ${loss}`).toBeLessThan(committed[index].length);
    load.open();
  }

  const [found, wanted] = [{}, {}];
  for (const { loss, load, handle } of runs) {
    const first = await handle.result();
    const last = first.success ? first : await engine.run(load.job);
    const numbers = await load.numbers();
    found[loss] = { status: last.status, rows: numbers.length, distinct: new Set(numbers).size, heard: load.heard };
    const heard = first.success ? ['completed'] : ['failed', 'completed'];
    wanted[loss] = { status: 'completed', rows: NUMBERS.length, distinct: NUMBERS.length, heard };
  }
  expect(found).toEqual(wanted);
});
