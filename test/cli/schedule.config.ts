import { defineConfig, defineJob } from 'towpath';

const name = process.env.JOB_NAME!;

export default defineConfig({
  jobs: [
    defineJob(name)
      .step('work', (step) => step.execute(({ log, params }) => log.info(`Ran for ${params.day ?? 'no day'}`)))
      .cron('0 0 2 29 2 *', { params: (_, day) => ({ day }) })
      .runEvery('1h'),
  ],
});
