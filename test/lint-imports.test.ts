import { Linter } from 'eslint';
import ts from 'typescript-eslint';
import { expect, test } from 'vitest';
import imports from '../scripts/lint-imports.js';
import { ROOT } from './support/cli.js';

const config = {
  files: ['**/*.ts'],
  languageOptions: { parser: ts.parser },
  plugins: { imports },
  rules: { 'imports/direction': 'error', 'imports/no-circles': 'error' },
};
const objections = (file, code) =>
  new Linter({ cwd: ROOT }).verify(code, config, `${ROOT}src/${file}`).map(({ message }) => message);

test.each([
  ['store/new.ts', "import type { Backend } from '../client/backend.js';", 'src/store may import only'],
  ['unknown/new.ts', "export * from '../jobs/job.js';", 'src/unknown may import only'],
  ['formats/new.ts', "await import('../databases/drivers.js');", 'src/formats may import only'],
  ['store/new.ts', "import { postgres } from '../databases/postgres/driver.js';", 'Only src/databases/drivers.ts'],
  ['store/new.ts', "import pg from 'pg';", 'pg may not be loaded'],
  ['transfer/new.ts', "import { text } from 'drizzle-orm/pg-core';", 'may not be loaded'],
  ['formats/new.ts', "import { open } from 'node:fs/promises';", 'may not be loaded'],
  ['workflows/new.ts', "import { randomUUID } from 'node:crypto';", 'may not be loaded'],
  ['client/operator-options.ts', "import type { Client } from './client.js';", 'A circle of imports'],
])('the linter refuses in %s: %s', (file, code, objection) => {
  expect(objections(file, code)).toEqual([expect.stringContaining(objection)]);
});

test("the linter allows a driver's packages inside its folder, and their types anywhere", () => {
  expect(objections('databases/postgres/new.ts', "import pg from 'pg';")).toEqual([]);
  expect(objections('jobs/new.ts', "import type { Pool } from 'pg';")).toEqual([]);
});
