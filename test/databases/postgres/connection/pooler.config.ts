import { sql } from 'drizzle-orm';
import { defineConfig, defineJob } from 'towpath';

/** Hangs at its first call, for its worker to be killed there. */
async function hangOnce({ db, log }) {
  const { rows } = await db.execute(sql`select nextval('calls')::int as call`);
  if (rows[0].call > 1) return;
  log.info('Hanging');
  await new Promise(() => {});
}

export default defineConfig({
  jobs: [defineJob(process.env.JOB!).step('hang', (step) => step.execute(hangOnce, { transaction: false }))],
  heartbeatTimeout: '4s',
});
