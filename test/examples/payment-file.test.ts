import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { paymentFile } from '../../examples/payment-file/towpath.config.js';
import { file } from '../formats/support.js';
import { useEngine } from '../support/engine.js';

const engine = useEngine();
const payments = readFileSync(new URL('../../examples/payment-file/payments.csv', import.meta.url), 'utf8');

async function pay(content) {
  const path = file(content);
  const out = `${path}.out`;
  return { result: await engine.run(paymentFile, { file: path, out }), out };
}

test('a file that adds up is passed on, with a control total of our own', async () => {
  const { result, out } = await pay(payments);
  expect(result.success).toBe(true);
  expect(readFileSync(out, 'utf8').split('\n')).toEqual([
    'H,2026-01-30,PAYROLL',
    'P-1001,DE89370400440532013000,1250.00',
    'P-1002,GB29NWBK60161331926819,980.10',
    'P-1003,FR1420041010050500013M02606,0.20',
    'TOTAL,3,2230.30',
    '',
  ]);
});

test.each([
  ['is a cent off', payments.replace('0.20', '0.21'), 'adds up to T,3,2230.31'],
  ['lacks a line', payments.replace(/D,P-1002.*\n/, ''), 'adds up to T,2,1250.20'],
  ['was cut off', payments.replace(/T,.*\n/, ''), 'ends in D,P-1003'],
])('nothing is paid from a file that %s', async (_, content, message) => {
  const { result, out } = await pay(content);
  expect(result.error.message).toContain(message);
  expect(existsSync(out)).toBe(false);
});
