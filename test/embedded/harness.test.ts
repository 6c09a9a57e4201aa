import { Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { createDatabase, queryOnce, startPrivatePostgres } from '../support/database.js';
import { temporalAddress } from '../support/temporal.js';

test('each test database is empty, and knows the case of letters beyond ASCII', async () => {
  const [first, second] = await Promise.all([createDatabase(), createDatabase()]);
  await first.pool.query('create table t ()');
  const { rows } = await second.pool.query(`select to_regclass('t') as t, upper('é') as upper`);
  expect(rows).toEqual([{ t: null, upper: 'É' }]);
  await Promise.all([first.drop(), second.drop()]);
});

test('the shared Temporal server has the default namespace', async () => {
  const connection = await Connection.connect({ address: temporalAddress() });
  onTestFinished(() => connection.close());
  const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace: 'default' });
  expect(namespaceInfo?.name).toBe('default');
});

test('a private Postgres comes back at the same URL, by recovery after a crash and cleanly after a restart', async () => {
  const postgres = await startPrivatePostgres();
  onTestFinished(postgres.stop);
  // Recovery empties an unlogged table, and a clean shutdown does not.
  await queryOnce(postgres.url, 'create table kept as select 1; create unlogged table lost as select 1');
  const counts = () => queryOnce(postgres.url, 'select (table kept) as kept, (table lost) as lost');
  await postgres.restart();
  expect(await counts()).toEqual([{ kept: 1, lost: 1 }]);
  await postgres.crash();
  await expect(counts()).rejects.toThrow('ECONNREFUSED');
  await postgres.start();
  expect(await counts()).toEqual([{ kept: 1, lost: null }]);
});
