// Checked by `npm run typecheck`, never run: each @ts-expect-error fails the check if its line compiles.
import { arrayReader, customWriter, defineJob } from 'towpath';
import { type JobResult, runJob } from 'towpath/workflow';
import { z } from 'zod';

const child = defineJob('child', { params: z.object({ file: z.string(), size: z.number().default(1) }) }).step(
  'count',
  (step) => step.execute(({ params }) => params.size),
);
const plain = defineJob('plain').step('only', (step) => step.execute(() => undefined));
const parent = defineJob('parent', { params: z.object({ day: z.date() }) }).step('first', (step) =>
  step.execute(() => 'a.csv'),
);

parent
  .split({
    nested: (step) => step.runJob(child, ({ results }) => ({ file: results.first })).timeout('1h'),
    plain: (step) => step.when(({ params }) => params.day.getDay() > 0).runJob(plain),
    fixed: (step) => step.runJob(child.runOnce({ params: { file: 'b' } }), { file: 'b.csv' }),
    copy: (step) =>
      step
        .readFrom(arrayReader([1]))
        .writeTo(customWriter(() => {}))
        .timeout(1000),
    word: (step) => step.execute(({ params }) => Promise.resolve(params.day.toISOString())),
  })
  .step('use', (step) =>
    step.execute(({ results }): [number, string, number, string, string] => [
      results.nested.results.count,
      results.plain.executionId,
      results.copy.itemsWritten,
      results.word,
      results.first,
    ]),
  )
  // @ts-expect-error: the child has no such step
  .step('misuse', (step) => step.execute(({ results }) => void results.nested.results.first))
  // @ts-expect-error: text is not a number
  .step('mistype', (step) => step.execute(({ results }): number => results.word));

parent.split({
  a: (step) => step.execute(() => 1),
  // @ts-expect-error: it runs at the same time
  b: (step) => step.execute(({ results }) => void results.a),
});

// @ts-expect-error: no writer
parent.split({ unfinished: (step) => step.readFrom(arrayReader([1])) });
// @ts-expect-error: the parameters are missing
parent.step('nested', (step) => step.runJob(child));
// @ts-expect-error: a date is not text
parent.step('nested', (step) => step.runJob(child, ({ params }) => ({ file: params.day })));
// @ts-expect-error: no such parameter
parent.step('nested', (step) => step.runJob(child, { fiel: 'a.csv' }));
// @ts-expect-error: a job is not its name
parent.step('nested', (step) => step.runJob('plain'));

parent.step('since', (step) =>
  step.execute(({ instanceId, lastCompleted: last }): [string, Date?, Date?, string?, unknown?] => [
    instanceId,
    last?.startedAt,
    last?.params.day,
    last?.results.first,
    last?.results.since,
  ]),
);
// @ts-expect-error: the first run has none
parent.step('since', (step) => step.execute(({ lastCompleted }) => lastCompleted.startedAt));

export const result: JobResult = await runJob('child', { file: 'a.csv' }, { taskQueue: 'batch', again: true });
