import { arrayReader } from '../jobs/custom/array-reader.js';
import { customWriter } from '../jobs/custom/custom-writer.js';
import { writerOf } from '../jobs/compose.js';
import { ConfigurationError, DataSourceError, NotFoundError } from '../jobs/errors.js';
import { forwarding } from '../jobs/forwarding.js';
import { childOf, familyOf, type JobDefinition } from '../jobs/job.js';
import type { Reader } from '../jobs/reader.js';
import { provide, type StepDefinition } from '../jobs/step.js';
import { didYouMean } from '../jobs/suggest.js';
import type { TestRunOptions, TestStepOptions } from './test-run.js';
import type { Written } from './written.js';

/** Of this class, so that no policy of the step skips or retries it. */
class InjectedFailure extends DataSourceError {
  override name = 'InjectedFailure';
}

/** `seen` holds the records themselves rather than a count, since a retry reads some of them again. */
function failing(reader: Reader<unknown>, after: number, seen: Set<string>): Reader<unknown> {
  return {
    ...reader,
    async open(context) {
      const session = await reader.open(context);
      if (context.splitting) return session;
      const partition = JSON.stringify(context.partition);
      return {
        ...forwarding(session),
        async read(max) {
          const batch = await session.read(max);
          batch?.items.forEach((_, index) => seen.add(`${partition}:${batch.records.identity(index)}`));
          if (seen.size > after) throw new InjectedFailure(`The test failed this step after ${after} records.`);
          return batch;
        },
        // A group's end is then found by one record more, and not by a page.
        unread: undefined,
      };
    },
  };
}

/** The names under which what a job writes is noted. A nested job's are `job/step`, whichever step runs it. */
export function writingSteps(job: JobDefinition): string[] {
  return familyOf(job).flatMap(({ name, steps }, index) =>
    steps.flatMap((step) => (step.kind !== 'chunk' ? [] : index === 0 ? step.name : `${name}/${step.name}`)),
  );
}

/** The job, and those within it, with their writers watched or replaced, and their readers set to fail. */
export function instrument(job: JobDefinition, options: TestRunOptions, written: Written, prefix = ''): JobDefinition {
  const { failAfter, stubWriters } = options;
  const steps = job.steps.map((step): StepDefinition => {
    if (step.kind === 'job') {
      const { name } = step.job;
      const child = { name, definition: instrument(childOf(step), options, written, `${name}/`) };
      return { ...step, job: child };
    }
    if (step.kind !== 'chunk') return step;
    const seen = new Set<string>();
    const stubs = step.destinations.map(({ pick }) => ({ writer: customWriter(() => {}), pick }));
    const inner = stubWriters ? { ...step, destinations: stubs } : step;
    return {
      ...step,
      // In one large chunk nothing would be committed, and the resume would prove nothing.
      chunkSize: step.chunkSize ?? (failAfter || undefined),
      async reader(context) {
        const reader = await provide(step.reader, context, 'reader');
        return failAfter === undefined ? reader : failing(reader, failAfter, seen);
      },
      destinations: [{ writer: async (context) => written.watch(prefix + step.name, await writerOf(inner, context)) }],
      totals: undefined,
    };
  });
  return { ...job, steps };
}

/** The job cut down to one step, after tasklets that stand in for the earlier ones whose results were given. */
export function onlyStep(job: JobDefinition, name: string, { items, results = {} }: TestStepOptions): JobDefinition {
  const names = job.steps.map((step) => step.name);
  const step = job.steps[names.indexOf(name)];
  if (!step) throw new NotFoundError(`Job "${job.name}" has no step "${name}".${didYouMean(name, names)}`);
  const earlier = names.slice(0, names.indexOf(name));
  const standIns = Object.entries(results).map(([before, result]): StepDefinition => {
    if (earlier.includes(before)) return { kind: 'tasklet', name: before, tasklet: () => result, transaction: true };
    throw new NotFoundError(`No step "${before}" comes before "${name}".${didYouMean(before, earlier)}`);
  });
  if (!items) return { ...job, steps: [...standIns, step] };
  if (step.kind !== 'chunk')
    throw new ConfigurationError(
      `Step "${name}" ${step.kind === 'job' ? 'runs a job' : 'is a tasklet'}, so it reads no items.`,
    );
  return { ...job, steps: [...standIns, { ...step, reader: arrayReader(items), lanes: undefined }] };
}
