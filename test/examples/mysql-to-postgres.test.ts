import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { moveShop } from '../../examples/mysql-to-postgres/towpath.config.js';
import { ROOT } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { collect, startEngine } from '../support/engine.js';
import { MARIADB } from '../support/mariadb.js';
import { needs } from '../support/optional.js';

test('the shop moves with its ids, times and cents, and what cannot is a reject', needs(MARIADB), async () => {
  const legacy = await createDatabase({ dialect: 'mysql' });
  onTestFinished(legacy.drop);
  await legacy.pool.query(readFileSync(`${ROOT}examples/mysql-to-postgres/legacy.sql`, 'utf8'));
  const engine = await startEngine({ sources: { legacy: legacy.url } });
  onTestFinished(engine.stop);

  const { status, executionId } = await engine.run(moveShop);
  const rejects = await collect(engine.client.rejects(executionId));
  expect([status, ...rejects.map(({ position, phase }) => `${position}: ${phase}`)]).toEqual([
    'completed',
    'customers (id = 2): read',
    'customers (id = 3): write',
    'invoices (id = 2): write',
  ]);
  expect(
    await engine.query('select joined, total from customers c join invoices on c.id = customer_id order by 1'),
  ).toEqual([
    { joined: new Date('2019-03-31T02:30:00Z'), total: '9999999999.99' },
    { joined: new Date('2022-11-15T16:45:00Z'), total: '0.10' },
  ]);
  expect(await engine.column("select nextval('customers_id_seq')::int")).toEqual([8]);
});
