import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { csvReader } from '../../src/index.js';
import { anyTable, integer } from './dialect.js';
import { unique } from './engine.js';

/** A table with one integer column `n`, and no key unless `constraint` adds one. */
export async function numbersTable(engine, constraint = '') {
  const name = unique('numbers');
  await engine.query(`create table ${name} (n integer ${constraint})`);
  return {
    name,
    table: anyTable(name, { n: integer('n') }),
    values: () => engine.column(`select n from ${name} order by n`),
  };
}

/** A folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'towpath-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A CSV file with these values in its column `n`. Value number i is on line i + 1. */
export function numbersFile(values: unknown[], path = join(scratchFolder(), 'numbers.csv')) {
  writeFileSync(path, `n,note\n${values.map((value) => `${value},x\n`).join('')}`);
  return path;
}

export const numbersReader = (path: string) => csvReader(path, { map: (row) => ({ n: row.integer('n') }) });
