// An application that hosts its own worker, with no command line and no loader.
import { DrizzleQueryError, sql } from 'drizzle-orm';
import { createClient, createWorker, defineJob } from 'towpath';
import { createTestEnvironment } from 'towpath/testing';
import { load } from './jobs';

const probe = defineJob('probe').step('probe', (step) =>
  step.execute(async ({ db }) => {
    const error = await db.transaction((tx) => tx.execute(sql`select 1 / 0`)).catch((error: unknown) => error);
    console.log('our Drizzle:', error instanceof DrizzleQueryError);
  }),
);

async function main() {
  const config = { jobs: [load, probe] };
  const client = createClient(config);
  await (
    await createWorker(config)
  ).runUntil(async () => {
    console.log('skipped:', (await client.run(load, { batch: 3 })).steps[1].errorsSkipped);
    await client.run(probe);
  });
  await client.close();
  console.log('testing:', typeof createTestEnvironment);
}

void main();
