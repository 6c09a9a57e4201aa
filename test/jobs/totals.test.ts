import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arrayReader, customWriter, defineJob, RecordError } from 'towpath';
import { decimalText, plus, toDecimal, ZERO } from '../../src/jobs/totals/decimal.js';
import { range, unique, useEngine } from '../support/engine.js';

const engine = useEngine();
const sumOf = (values) => decimalText(values.map((value) => toDecimal(value, 'sum')).reduce(plus, ZERO));

test.each([
  [[], '0'],
  [[0.1, 0.2], '0.3'],
  [['10.50', '1.5'], '12.00'],
  [['-0.05', '.01'], '-0.04'],
  [[9007199254740993n, '1e2', 1e-7, new Decimal('1e21')], '1000009007199254741093.0000001'],
])('the sum of %s is %s', (values, sum) => expect(sumOf(values)).toBe(sum));

test.each(['', '.', '1,5', ' 1', '1e9999', NaN, Infinity, [1], {}])('%j is no decimal', (value) => {
  expect(() => toDecimal(value, 'sum')).toThrow(RecordError);
});

test('sums agree with a decimal library', () => {
  const Exact = Decimal.clone({ precision: 1000 });
  const amounts = fc.array(fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.bigInt().map(String)));
  fc.assert(
    fc.property(amounts, (values) =>
      values.reduce((sum, value) => sum.plus(value), new Exact(0)).equals(sumOf(values)),
    ),
    { seed: 1 },
  );
});

test('totals hold just the written records, over lanes and a resume, and reach later steps', async () => {
  let seen;
  const job = defineJob(unique('totals'))
    .step('load', (step) =>
      step
        .readFrom(arrayReader(range(40)))
        .processWith((n) => (n % 10 === 0 ? null : n))
        .writeTo(customWriter((items) => items.includes(7) && Promise.reject(new RecordError('No'))))
        .totals({
          cents: (n) => (n === 9 ? 'nine' : `0.${String(n).padStart(2, '0')}`),
          odd: (n) => (n % 2 ? 1 : null),
        })
        .skip({ max: 2 })
        .parallel(2),
    )
    .step('check', (step) => step.execute(({ results }) => void (seen = results.load)));
  expect((await engine.run(job, {}, { limit: 3 })).steps[0].totals).toEqual({ cents: '0.06', odd: '2' });
  const counts = { itemsRead: 40, itemsWritten: 34, itemsFiltered: 4, errorsSkipped: 2 };
  const totals = { cents: '7.04', odd: '18' };
  expect((await engine.run(job)).steps[0]).toEqual({ name: 'load', success: true, ...counts, totals });
  expect(seen).toEqual({ ...counts, totals, destinations: [], title: [], trailer: [] });
});

test.each([1, 2])('the total of no records on %i lanes is 0', async (lanes) => {
  const job = defineJob(unique('none')).step('load', (step) =>
    step
      .readFrom(arrayReader([]))
      .writeTo(customWriter(() => {}))
      .totals({ sum: (n) => n })
      .parallel(lanes),
  );
  expect((await engine.run(job)).steps[0].totals).toEqual({ sum: '0' });
});
