import { expect, test } from 'vitest';
import { progressLine } from '../../src/cli/terminal/progress.js';

const progress = {
  ...{ step: 'import', itemsRead: 412_000, itemsWritten: 412_000, itemsFiltered: 0, errorsSkipped: 0, retries: 0 },
  ...{ total: 1_000_000, rate: 98_765, secondsRemaining: 6 },
};

test('a million rows fit 80 columns with nothing left out', () => {
  const line = progressLine(progress, 79);
  expect(line).toMatch(/^import █+░+ 41% {2}412,000 of 1,000,000 records, 98,765\/s, 6s left$/);
  expect(line).toHaveLength(79);
});

test.each([79, 59, 39, 19])('the share and the time remaining fit %d columns, however long the rest', (width) => {
  const large = { itemsRead: 412e6, total: 1e9, errorsSkipped: 12_345, retries: 678, secondsRemaining: 5999 };
  const line = progressLine({ ...progress, ...large, step: 'reconcile-supplier-invoices-with-the-ledger' }, width);
  expect(line.length).toBeLessThanOrEqual(width);
  expect(line).toMatch(/41% .*1h \d+m left$/);
});
