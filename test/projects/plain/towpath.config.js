import { defineConfig, defineJob } from 'towpath';
import { greeting } from './src/greeting.js';
import { jobs } from './src/jobs.js';

const greet = defineJob('greet').step('greet', (step) => step.execute(({ log }) => log.info(greeting)));

export default defineConfig({ jobs: [...jobs, greet] });
