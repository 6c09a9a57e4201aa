import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import pg from 'pg';
import type { TestProject } from 'vitest/node';
import { preferPip } from '../../scripts/prefer-pip.js';
import { acquireServers, findTemporalBinary } from '../../src/embedded/index.js';
import { freePort, LOOPBACK } from '../../src/embedded/ports.js';
import type { Dialect } from './dialects.js';
import { CARELESS, MARIADB, MariaDb } from './mariadb.js';
import { passedOver } from './optional.js';

declare module 'vitest' {
  export interface ProvidedContext {
    dialect: Dialect;
    postgresUrl: string;
    mysqlUrl: string;
    temporalAddress: string;
    temporalBinary: string;
    /** A folder that is removed when all tests have run. */
    scratchRoot: string;
  }
}

async function startTemporal(path: string) {
  return TestWorkflowEnvironment.createLocal({
    server: {
      executable: { type: 'existing-path', path },
      ip: LOOPBACK,
      port: await freePort(),
      log: { format: 'pretty', level: 'never' },
      extraArgs: ['--dynamic-config-value', 'frontend.enableServerVersionCheck=false'],
    },
  });
}

/** Tests that crash a Postgres start their own, so this one need not wait for the disk. */
async function skipFsync(url: string) {
  const client = new pg.Client(url);
  await client.connect();
  await client.query('alter system set fsync = off');
  await client.query('select pg_reload_conf()');
  await client.end();
}

/** One Postgres, MariaDB and Temporal server for the whole run, on free ports. */
export default async function setup(project: TestProject) {
  // The tests run the build. This does nothing if it is fresh.
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: project.config.root, stdio: 'inherit' });
  preferPip();
  const binary = await findTemporalBinary({ onNotice: console.error });
  const mariadb = MARIADB.path
    ? new MariaDb([...CARELESS, '--innodb-flush-log-at-trx-commit=2', '--sync-binlog=0'])
    : undefined;
  const [postgres, temporal, mysql] = await Promise.allSettled([
    acquireServers({ postgres: true, temporal: false, ephemeral: true }),
    startTemporal(binary),
    mariadb?.start(),
  ]);
  const teardown = async () => {
    await Promise.all([
      postgres.status === 'fulfilled' && postgres.value.release(),
      temporal.status === 'fulfilled' && temporal.value.teardown(),
      mariadb?.stop(),
    ]);
  };
  try {
    if (postgres.status === 'rejected') throw postgres.reason;
    if (temporal.status === 'rejected') throw temporal.reason;
    if (mysql.status === 'rejected') throw mysql.reason;
    if (mariadb) project.provide('mysqlUrl', mariadb.url());
    await skipFsync(postgres.value.databaseUrl!);
    project.provide('postgresUrl', postgres.value.databaseUrl!);
    project.provide('temporalAddress', temporal.value.address);
    project.provide('temporalBinary', binary);
  } catch (error) {
    await teardown();
    throw error;
  }
  const scratchRoot = mkdtempSync(join(tmpdir(), 'towpath-tests-'));
  project.provide('scratchRoot', scratchRoot);
  return async () => {
    await teardown();
    rmSync(scratchRoot, { recursive: true, force: true });
    for (const line of passedOver(project.vitest.state.getTestModules())) console.log(line);
    if (!mariadb) console.log(`Passed over for want of ${MARIADB.name}: the project "mysql" in vitest.config.js`);
  };
}
