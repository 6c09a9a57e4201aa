import fc from 'fast-check';
import pg from 'pg';
import { expect, inject, test } from 'vitest';
import { QuickRowsClient, rowSplitter } from '../../../../src/databases/postgres/connection/quick-rows.js';

const int = (value, size) => {
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
};
const message = (kind, body) => Buffer.concat([Buffer.from(kind), int(body.length + 4, 4), body]);
const cell = (text) => (text === null ? [int(-1, 4)] : [int(Buffer.byteLength(text), 4), Buffer.from(text)]);
const dataRow = (cells) => message('D', Buffer.concat([int(cells.length, 2), ...cells.flatMap(cell)]));

const text = fc
  .tuple(fc.oneof(fc.string(), fc.string({ unit: 'binary' })), fc.constantFrom(1, 1, 1, 30, 900))
  .map(([some, times]) => some.repeat(times));

test('rows and other messages come out whole and in order, wherever the bytes are cut', () => {
  const row = fc.array(fc.option(text), { maxLength: 5 });
  const other = fc.string().map((body) => message('N', Buffer.from(body)).toString('hex'));
  const sizes = fc.array(fc.constantFrom(1, 2, 3, 4, 5, 6, 11, 64, 5000), { minLength: 1 });
  const joined = (list) => list.map((one) => (Array.isArray(one) ? JSON.stringify(one) : one)).join('');
  fc.assert(
    fc.property(fc.array(fc.oneof(row, other)), sizes, (sent, cuts) => {
      const bytes = Buffer.concat(sent.map((one) => (Array.isArray(one) ? dataRow(one) : Buffer.from(one, 'hex'))));
      const heard = [];
      const take = rowSplitter(
        (cells) => heard.push(cells),
        (rest) => heard.push(rest.toString('hex')),
      );
      for (let at = 0, turn = 0; at < bytes.length;) take(bytes.subarray(at, (at += cuts[turn++ % cuts.length])));
      expect(joined(heard)).toBe(joined(sent));
    }),
    { seed: 19, numRuns: 300 },
  );
});

test('a client gives what pg does, also for large cells, notices between rows and a failure midway', async () => {
  const answers = [];
  for (const Client of [pg.Client, QuickRowsClient]) {
    const client = new Client({ connectionString: inject('postgresUrl') });
    const heard = [];
    client.on('notice', ({ message: said }) => heard.push(said));
    await client.connect();
    await client.query(`create function pg_temp.noisy(n int) returns int language plpgsql
      as $$ begin raise notice 'at %', n; return n; end $$`);
    const { rows } = await client.query(`select pg_temp.noisy(n), repeat('aé𝄞', n * n * n) as text, '' as empty,
      null as nothing, repeat('x', n * 3) as ascii, '\\x00ff'::bytea as bytes from generate_series(0, 60) n`);
    const failure = await client.query('select 1 / (9 - n) from generate_series(1, 9) n').catch(({ code }) => code);
    answers.push({ rows, heard, failure, after: (await client.query('select from pg_am limit 1')).rows });
    await client.end();
  }
  expect(answers[0]).toMatchObject({ rows: { length: 61 }, heard: { length: 61 }, failure: '22012', after: [{}] });
  expect(answers[1]).toEqual(answers[0]);
});
