import { defineConfig, defineJob } from 'towpath';
import { greeting } from '@app/greeting.js';
import { jobs } from '@app/jobs.js';

const greet = defineJob('greet').step('greet', (step) => step.execute(({ log }) => log.info(greeting)));

export default defineConfig({ jobs: [...jobs, greet] });
