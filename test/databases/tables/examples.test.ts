import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { orderImport } from '../../../examples/order-import/towpath.config.js';
import { supplierSync } from '../../../examples/supplier-sync/towpath.config.js';
import { ROOT } from '../../support/cli.js';
import { useEngine } from '../../support/engine.js';
import { scratchFolder } from '../../support/tables.js';

const engine = useEngine();

test('the order import loads whole orders, and lists the large lines', async () => {
  const large = join(scratchFolder(), 'large.csv');
  const { steps } = await engine.run(orderImport, { file: `${ROOT}examples/order-import/orders.csv`, large });
  expect(steps[1]).toMatchObject({ success: true, itemsWritten: 4, errorsSkipped: 2 });
  expect(
    await engine.column(`select no || ' ' || sku from sales_orders left join sales_lines on id = order_id order by 1`),
  ).toEqual(['A-1001 glue-1l', 'A-1001 hinge-40', 'A-1003 door-stop', 'A-1003 hinge-40']);
  expect(readFileSync(large, 'utf8').split(/\r?\n/)[1]).toBe('A-1003,Northgate School,hinge-40,150');
});

test('the supplier sync unlists what has gone, lists it again, and refuses a cut-off file', async () => {
  const file = join(scratchFolder(), 'catalogue.csv');
  const all = readFileSync(`${ROOT}examples/supplier-sync/catalogue.csv`, 'utf8').split('\n');
  async function night(lines) {
    writeFileSync(file, `${all.slice(0, 1 + lines).join('\n')}\n`);
    const { status } = await engine.run(supplierSync, { file });
    return [status, ...(await engine.column('select sku from articles where not listed'))];
  }
  expect(await night(4)).toEqual(['completed']);
  expect(await night(3)).toEqual(['completed', 'door-stop']);
  expect(await night(4)).toEqual(['completed']);
  expect(await night(2)).toEqual(['failed']);
});
