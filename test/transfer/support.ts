// What the commands do, in this process, on real servers.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { exportJob, startExport } from '../../src/transfer/export-job.js';
import { importJob } from '../../src/transfer/import-job.js';
import { startImport } from '../../src/transfer/start-import.js';
import { clientOn } from '../../src/client/client.js';
import { createBackend } from '../../src/client/servers/create-backend.js';
import { collect, unique, useEngine } from '../support/engine.js';

export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'towpath-transfer-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name: string) => join(folder, name);
  const file = (content: string | Buffer, name = `${unique('file')}.csv`) => {
    writeFileSync(path(name), content);
    return path(name);
  };
  return { folder, path, file };
}

export function useTransfer() {
  const engine = useEngine({ jobs: [importJob, exportJob] });
  let session;
  beforeAll(() => {
    const backend = createBackend(engine.config);
    session = { backend, client: clientOn(backend) };
  });
  afterAll(() => session.backend.close());

  const summary = async (handle) => {
    const result = await handle.result();
    const rejects = await collect(engine.client.rejects(result.executionId));
    const notes = (result.steps[0]?.notes ?? []).join('\n');
    return { ...result, ...result.steps[0], notes, reasons: rejects.map(({ error }) => error.message) };
  };
  return {
    engine,
    ...useFolder(),
    async table(columns: string) {
      const name = unique('t');
      await engine.query(`create table ${name} (${columns})`);
      return name;
    },
    load: async (file, table, { read = {}, load = {}, ...options } = {}) =>
      summary(await startImport(session, { file, table, read, load }, options)),
    save: async (file, table, { bom = false, ...options } = {}) =>
      summary(await startExport(session, { file, table, bom }, options)),
    /** Each row as Postgres spells it, in order. */
    rows: (table: string) => engine.column(`select whole::text from ${table} whole order by whole::text collate "C"`),
    types: (table: string) =>
      engine.column(
        `select attname || ' ' || format_type(atttypid, atttypmod) from pg_attribute
         where attrelid = to_regclass($1) and attnum > 0 order by attnum`,
        [table],
      ),
  };
}
