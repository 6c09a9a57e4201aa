// For commands under test. Test files share a namespace, so the job's name comes from the environment.
import { arrayReader, customWriter, defineConfig, defineJob, RecordError } from 'towpath';

let hasRetried = false;

const job = defineJob(process.env.JOB).step('count', (step) =>
  step
    .readFrom(arrayReader([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]))
    .processWith((n, { params }) => {
      if (n === 2 && !hasRetried) {
        hasRetried = true;
        throw new RangeError('not yet');
      }
      if (n === 7 && params.bad) throw new RecordError('seven is bad');
      return n % 5 === 0 ? null : n;
    })
    .writeTo(customWriter(() => undefined))
    .retry({ on: [RangeError], maxAttempts: 2, delay: 1 })
    .chunkSize(5),
);

export default defineConfig({ jobs: [job], store: { migrate: !process.env.NO_MIGRATE } });
