import { lstatSync, writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { Command } from 'commander';
import { RefusalError } from '../../jobs/errors.js';
import { type CommonFlags, jsonFlag } from '../flags.js';
import { findConfig } from '../config/load.js';
import { answer } from '../operator-session.js';

const OUTPUT = 'sample-orders.jsonl';

const CONFIG = `import { csvReader, defineConfig, defineJob, jsonlWriter } from 'towpath';

// Run it with: npx towpath run orders
export const orders = defineJob('orders')
  .step('convert', (step) =>
    step
      .readFrom(
        csvReader('sample-orders.csv', {
          map: (row) => ({ id: row.integer('Order'), customer: row.string('Customer'), total: row.decimal('Total') }),
        }),
      )
      // Return null to filter a record out.
      .processWith((order) => ({ ...order, customer: order.customer.toUpperCase() }))
      // For Postgres, use tableWriter(table) with one of your Drizzle tables.
      .writeTo(jsonlWriter('${OUTPUT}'))
      // The sample has one bad record. Without this line it would fail the step.
      .skip({ max: 5 }),
  )
  .step('report', (step) => step.execute(({ log }) => log.info('The orders are in ${OUTPUT}')));

export default defineConfig({ jobs: [orders] });
`;

const FILES = {
  'towpath.config.ts': CONFIG,
  'sample-orders.csv': 'Order,Customer,Total\n1,Acme,19.99\n2,Globex,250.00\n3,Initech,twelve\n4,Umbrella,7.50\n',
};

export function initCommand(program: Command): void {
  program
    .command('init')
    .description('write a configuration with a job that runs, and its input')
    .addOption(jsonFlag())
    .action((flags: CommonFlags) => {
      const files = Object.keys(FILES);
      // The job would replace its output.
      const taken =
        findConfig(undefined) ?? [...files, OUTPUT].find((file) => lstatSync(file, { throwIfNoEntry: false }));
      if (taken !== undefined) {
        const way = 'Move it, or run "towpath init" in another folder.';
        throw new RefusalError(`${relative('', taken)} exists already, so nothing was written. ${way}`, 'state');
      }
      for (const [file, text] of Object.entries(FILES)) writeFileSync(file, text, { flag: 'wx' });
      answer(flags, { files }, () => `Wrote ${files.join(' and ')}. Run the job with:\n\n  npx towpath run orders`);
    });
}
