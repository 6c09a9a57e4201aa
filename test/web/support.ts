import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { z } from 'zod';
import { csvReader, customWriter, defineJob, RecordError } from '../../src/index.js';
import { unique } from '../support/engine.js';

export async function listening(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

export const MARKUP = '</pre><img src=x onerror=alert(1)>';

/** Lines 3 and 6 are no numbers, and line 5 has a name that the job refuses. */
export const PRICES = `name,price\nhinge,1.50\n${MARKUP},n/a\nglue,2\nAcme,3\n=SUM(A1),<b>4</b>\nsaw,5\n`;

/** Reads a file of prices, two records to a chunk. `hold` is called with each. */
export function pricesJob(hold?) {
  const params = z.object({
    file: z.string(),
    note: z.string().optional(),
    count: z.number().default(1),
    mode: z.enum(['full', 'delta']).optional(),
    apiKey: z.string().optional(),
  });
  const written = [];
  const job = defineJob(unique('prices'), { params }).step('load', (step) =>
    step
      .readFrom(({ params }) =>
        csvReader(params.file, { map: (row) => ({ name: row.string('name'), price: row.decimal('price') }) }),
      )
      .processWith(async (item, context) => {
        await hold?.(item, context);
        if (item.name === 'Acme') throw new RecordError(`Unknown brand ${item.name}`);
        return item.name;
      })
      .writeTo(customWriter((names) => void written.push(...names)))
      .chunkSize(2)
      .skip({ max: 3 }),
  );
  return { job, written };
}
