import { setTimeout as sleep } from 'node:timers/promises';
import type { Backend } from '../client/backend.js';

const PATIENCE = 3000;

type State = 'ok' | 'unavailable';

/** Anyone may ask for this, so the reason goes to the log alone. */
async function probe(backend: Backend, server: string, ask: () => Promise<unknown>): Promise<State> {
  const silence = sleep(PATIENCE, undefined, { ref: false }).then(() => Promise.reject(new Error('No answer')));
  try {
    await Promise.race([ask(), silence]);
    return 'ok';
  } catch (error) {
    backend.log.warn(`${server} is unavailable`, { event: 'unhealthy', error });
    return 'unavailable';
  }
}

/** `postgres` stands for the database, of whatever kind. */
export async function healthOf(backend: Backend): Promise<Record<'status' | 'postgres' | 'temporal', State>> {
  const [postgres, temporal] = await Promise.all([
    probe(backend, 'The database', async () => {
      const { business, audit } = await backend.store();
      await Promise.all([...new Set([business, audit])].map((database) => database.ping()));
    }),
    probe(backend, 'Temporal', async () => {
      const { client, namespace } = await backend.temporal();
      await client.withDeadline(Date.now() + PATIENCE, () => client.workflowService.describeNamespace({ namespace }));
    }),
  ]);
  return { status: postgres === 'ok' ? temporal : postgres, postgres, temporal };
}
