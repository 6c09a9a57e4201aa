import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { MARIADB } from './test/support/mariadb.ts';

const inFolder = (folder, path = '') => fileURLToPath(new URL(`./${folder}/${path}`, import.meta.url));

/** Has Node load the build, which takes a fraction of the time that Vite needs for the source. */
const BUILT = {
  name: 'built',
  enforce: 'pre',
  resolveId(name, importer) {
    const path = name.startsWith('.') && importer ? resolve(dirname(importer), name) : name;
    return path.startsWith(inFolder('src')) ? inFolder('dist', path.slice(inFolder('src').length)) : undefined;
  },
};
/** These replace a module that the source imports, which only Vite can do. */
const MOCKING = ['test/places/local/faults.test.ts'];

/** These change nothing in their process, so they take turns in one and load the code once. */
const SHARING = [
  'test/{client,formats,jobs,store,transfer,workflows}/**/*.test.ts',
  'test/activities/*.test.ts',
  'test/databases/*.test.ts',
  'test/databases/!(postgres)/**/*.test.ts',
  'test/databases/postgres/{tables,user-db}/!(refresh-outages).test.ts',
];

/** With `unusualEncoding`, every database of the project is in that encoding, and has unusual settings too. */
const project = (
  name,
  include,
  { unusualEncoding, dialect = 'postgres', mocks = false, isolate = false, exclude = [] } = {},
) => ({
  plugins: mocks ? [] : [BUILT],
  resolve: { alias: { 'towpath/testing': inFolder('src', 'testing/index.js'), towpath: inFolder('src', 'index.js') } },
  test: {
    name,
    include,
    exclude: ['**/node_modules/**', ...exclude],
    isolate,
    setupFiles: isolate ? [] : ['test/support/leave-no-trace.ts'],
    provide: { unusualEncoding, dialect },
    server: { deps: { external: [/\/dist\/.*\.js$/] } },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

/** The conformance, engine and operator suites. */
const ON_EVERY_DATABASE = [
  'test/databases/{conformance,commands,tables/conformance}.test.ts',
  'test/activities/!(sizing).test.ts',
  'test/jobs/{destinations,groups,batches-and-calls}.test.ts',
  'test/store/last-completed.test.ts',
  'test/client/{client,housekeeping}.test.ts',
  'test/cli/operator-commands.test.ts',
  'test/web/routes.test.ts',
  'test/upgrade/later-store.test.ts',
];

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Most tests wait on servers for much of their time, so two cores carry three.
    maxWorkers: 3,
    projects: [
      project('usual', ['test/**/*.test.ts'], { isolate: true, exclude: [...SHARING, ...MOCKING] }),
      project('usual, in one process', SHARING),
      project('mocking', MOCKING, { mocks: true, isolate: true }),
      project('unusual engine', ['test/activities/*.test.ts'], { unusualEncoding: 'LATIN1' }),
      // These write all of Unicode.
      project(
        'unusual tables',
        ['test/databases/postgres/tables/*.test.ts', 'test/jobs/reader-writer-conformance.test.ts'],
        { unusualEncoding: 'UTF8' },
      ),
      ...(MARIADB.path ? [project('mysql', ON_EVERY_DATABASE, { dialect: 'mysql' })] : []),
      project('sqlite', ON_EVERY_DATABASE, { dialect: 'sqlite' }),
    ],
  },
});
