import { expect, onTestFinished, test } from 'vitest';
import config from '../../../examples/accrue-interest/towpath.config.js';
import { createClient } from '../../../src/index.js';
import { serverEnv, spawnWorker } from '../../support/cli.js';
import { createDatabase } from '../../support/database.js';
import { unique, until } from '../../support/engine.js';
import { temporalAddress } from '../../support/temporal.js';

const ACCOUNTS = 30_000;
const cents = (amount: string) => BigInt(amount.replace('.', ''));

/** A day's interest in cents, rounded half to even, in integers: not by the library that the job uses. */
function interestOn(balance: bigint, rateId: number) {
  const [percent, days] = [
    [12_500n, 365n],
    [38_750n, 360n],
    [41_000n, 365n],
  ][rateId];
  const divisor = 1_000_000n * days;
  const [whole, twiceRest] = [(balance * percent) / divisor, ((balance * percent) % divisor) * 2n];
  return whole + (twiceRest > divisor || (twiceRest === divisor && whole % 2n === 1n) ? 1n : 0n);
}

test('interest accrues once and no deposit is lost, on two workers of which one is killed', async () => {
  const { url, pool, drop } = await createDatabase();
  onTestFinished(drop);
  const taskQueue = unique('queue');
  const env = { ...serverEnv(url, taskQueue), TOWPATH_HEARTBEAT_TIMEOUT: '3s' };
  const workers = await Promise.all([1, 2].map(() => spawnWorker('examples/accrue-interest/towpath.config.ts', env)));
  const client = createClient({ ...config, database: url, temporal: { address: temporalAddress() }, taskQueue });
  onTestFinished(() => client.close());
  await client.run('open-bank', { accounts: ACCOUNTS });
  const opening = (await pool.query('select * from accounts order by id')).rows;

  // Deposits go where the lanes are, or they would seldom meet the job. They are too far apart for a batch to get two.
  const deposits = new Map();
  let isOpen = true;
  async function depositUntilClosed() {
    while (isOpen) {
      const { rows } = await pool.query(
        `select accounts.* from towpath.checkpoints, accounts
         where step = 'accrue' and state = 'open' and commits > 0 and id % 125 = 1
           and id - (partition - 1) * ${ACCOUNTS / 16} - items_read / 0.9 between -125 and 110`,
      );
      for (const { id, version, balance, accrued_on } of rows.filter(({ id }) => !deposits.has(id))) {
        const { rowCount } = await pool.query(
          'update accounts set balance = $1::numeric + 5000.01, version = version + 1 where id = $2 and version = $3',
          [balance, id, version],
        );
        if (rowCount) deposits.set(id, accrued_on ? 'after' : 'before');
      }
    }
  }
  const depositing = depositUntilClosed();
  const handle = await client.start('accrue-interest', { date: '2026-01-31' });
  const busy = async () =>
    (await pool.query('select distinct worker from towpath.steps')).rows.map(({ worker }) => parseInt(worker));
  await until(async () => (await busy()).length === 2);
  workers[0].kill('SIGKILL');
  const atKill = await handle.progress();
  const result = await handle.result();
  isOpen = false;
  await depositing;

  expect(atKill.itemsRead).toBeLessThan(ACCOUNTS * 0.9);
  expect(result).toMatchObject({
    status: 'completed',
    steps: [{ itemsRead: ACCOUNTS * 0.9, itemsWritten: ACCOUNTS * 0.9 }],
  });
  expect((await busy()).sort()).toEqual(workers.map(({ pid }) => pid).sort());
  expect(new Set(deposits.values())).toEqual(new Set(['before', 'after']));
  expect(result.steps[0].retries).toBeGreaterThan(0);

  const expected = opening.map(({ id, kind, balance, rate_id }) => {
    const deposited = (when) => (deposits.get(id) === when ? 500_001n : 0n);
    const earning = cents(balance) + deposited('before');
    return earning + (kind === 'cash' ? interestOn(earning, rate_id) : 0n) + deposited('after');
  });
  expect(
    (await pool.query('select balance from accounts order by id')).rows.map(({ balance }) => cents(balance)),
  ).toEqual(expected);
  await expect(client.start('accrue-interest', { date: '2026-01-31' })).rejects.toMatchObject({ reason: 'completed' });
});
