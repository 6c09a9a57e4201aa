// What the commands do, in this process, on real servers.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { withFlags } from '../../src/cli/option-flags.js';
import { createBackend } from '../../src/client/servers/create-backend.js';
import { prepareExport } from '../../src/transfer/export/prepare.js';
import { prepareImport } from '../../src/transfer/import/prepare.js';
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
  const engine = useEngine();
  let backend;
  beforeAll(() => void (backend = createBackend(engine.config)));
  afterAll(() => backend.close());

  // On the engine's worker, since a new one for each would take a second.
  const summary = async (transfer) => {
    const { job, start } = transfer.on(backend);
    engine.add(job);
    const handle = await start();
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
      summary(await prepareImport(file, { table, ...read, ...load, ...options }, withFlags)),
    save: async (file, table, options = {}) => summary(prepareExport(file, { table, ...options }, withFlags)),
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
