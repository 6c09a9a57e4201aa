import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { sql } from 'drizzle-orm';
import { onTestFinished } from 'vitest';
import { arrayReader, createClient, customWriter, defineJob } from '../../src/index.js';
import { execute } from '../support/dialect.js';
import { latch, range, unique } from '../support/engine.js';
import { temporalAddress, temporalBinary } from '../support/temporal.js';

export const ALL = range(30);

/**
 * A job that copies 1 to 30, ten at a time, into a table with no key, so that a duplicate shows.
 * Record 15 fails while `control.fails`, and waits while `control.holds` until it is released or the job is stopped.
 */
export async function numbersJob(engine, control = {}, options = {}) {
  const table = unique('t');
  await engine.query(`create table ${table} (n integer)`);
  const held = latch();
  const released = latch();
  const job = defineJob(unique('job'), options)
    .step('copy', (step) =>
      step
        .readFrom(arrayReader(ALL))
        .processWith(async (n, { signal }) => {
          if (n === 15 && control.fails) throw new RangeError('boom');
          if (n === 15 && control.holds) {
            held.open();
            await Promise.race([released, new Promise((resolve) => signal.addEventListener('abort', resolve))]);
          }
          return n;
        })
        .writeTo(
          customWriter((items, { db }) =>
            execute(db, sql`insert into ${sql.identifier(table)} values ${sql.raw(items.map((n) => `(${n})`).join())}`),
          ),
        )
        .chunkSize(10),
    )
    .step('after', (step) => step.execute(() => undefined));
  const release = () => {
    control.holds = false;
    released.open();
  };
  onTestFinished(release);
  return {
    job: engine.add(job),
    name: job.name,
    control,
    held,
    release,
    written: () => engine.column(`select n from ${table} order by n`),
  };
}

/** A client of the same store, on a task queue that no worker polls. */
export function unattended(engine, overrides = {}) {
  const client = createClient({ ...engine.config, taskQueue: unique('nobody'), ...overrides });
  onTestFinished(() => client.close());
  return client;
}

/** Runs `temporal workflow …` against the tests' server. */
export async function temporalWorkflow(verb: string, workflowId: string, ...rest: string[]) {
  const args = ['workflow', verb, '--address', temporalAddress(), '--workflow-id', workflowId, ...rest];
  return (await promisify(execFile)(temporalBinary(), args)).stdout;
}

export function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'towpath-operator-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
