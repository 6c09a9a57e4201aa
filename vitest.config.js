import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path) => fileURLToPath(new URL(`./src/${path}`, import.meta.url));

/** With `unusualEncoding`, every database of the project is in that encoding, and has unusual settings too. */
const project = (name, include, unusualEncoding) => ({
  resolve: { alias: { 'towpath/testing': source('testing/index.ts'), towpath: source('index.ts') } },
  test: { name, include, provide: { unusualEncoding }, testTimeout: 120_000, hookTimeout: 120_000 },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Most tests wait on servers for much of their time, so two cores carry three.
    maxWorkers: 3,
    projects: [
      project('usual', ['test/**/*.test.ts']),
      project('unusual engine', ['test/activities/*.test.ts'], 'LATIN1'),
      // These write all of Unicode.
      project(
        'unusual tables',
        ['test/databases/postgres/tables/*.test.ts', 'test/jobs/reader-writer-conformance.test.ts'],
        'UTF8',
      ),
    ],
  },
});
