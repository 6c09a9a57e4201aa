import { Command } from 'commander';
import { expect, test } from 'vitest';
import { withValueFlags, withValueOptions } from '../../src/cli/value-flags.js';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, file, table, load, rows, types } = useTransfer();
const optionsOf = (flags) =>
  withValueOptions(withValueFlags(new Command().exitOverride()).parse(flags, { from: 'user' }).opts());
const jsonl = (objects) => file(objects.map((object) => JSON.stringify(object)).join('\n'), `${unique('file')}.jsonl`);
/** The first flag that a message advises, with its value as a shell would pass it. */
const adviceIn = (message) => / [Ss]et (--[\w-]+) '?([^\s']+)/.exec(message).slice(1);

test('what a file shows is loaded, and a rounded code or a second currency is a bad record', async () => {
  const name = await table('account text, ean numeric(14,0), price numeric, born date, digest bytea, at timestamp');
  const { reasons } = await load(
    file(
      'account,ean,price,born,digest,at\n' +
        '="007",612205874419,$1.50,14/07/48,0x00FF,1742812200\n' +
        '="008",6.12206E+11,$2.50,15/07/62,0x01,1742812201\n' +
        '="009",612205874433,¥300,16/07/85,plain,1742812202\n',
    ),
    name,
    { maxSkips: 2 },
  );
  expect(await rows(name)).toEqual([String.raw`(007,612205874419,1.50,1948-07-14,"\\x00ff","2025-03-24 10:30:00")`]);
  expect(reasons).toEqual([
    expect.stringContaining('lost its last digits'),
    expect.stringContaining('another currency'),
  ]);
});

test.each([
  ['CSV', (objects) => file([Object.keys(objects[0]), ...objects.map(Object.values)].join('\n'))],
  ['JSON Lines', jsonl],
])('an import of %s that stops is finished by the flags that it advises', async (_, save) => {
  const name = await table('rate numeric, amount numeric, price int, day date, due date, at timestamp, hash bytea');
  const first = { rate: '5%', amount: '4.50 DR', price: '$1', day: '14/07/48', due: 45740 };
  const path = save([
    { ...first, at: '2025-01-15 09:00 CST', hash: 'c0ffee' },
    { ...first, price: '€1', day: '15/07/62', at: '2025-01-15 09:00 CST', hash: 'c0ffee' },
  ]);
  const flags = [];
  for (let result; (result = await load(path, name, { ...optionsOf(flags), maxSkips: 1 })).status === 'failed';) {
    expect(result.error.message).not.toContain('`');
    expect(flags).not.toContain(adviceIn(result.error.message)[0]);
    flags.push(...adviceIn(result.error.message));
  }
  expect(flags.join(' ')).toBe(
    '--percent number --negative DR --currency $ --century past --epoch excel --zones CST=America/Chicago --bytes hex',
  );
  expect(await rows(name)).toEqual([String.raw`(5,-4.50,1,1948-07-14,2025-03-24,"2025-01-15 15:00:00","\\xc0ffee")`]);
});

test('a count with a time of day is not cut to a date in silence', async () => {
  const name = await table('day date');
  const { reasons } = await load(jsonl([{ day: 1742774400 }, { day: 1742812200 }]), name, { maxSkips: 1 });
  expect(await rows(name)).toEqual(['(2025-03-24)']);
  expect(reasons).toEqual([expect.stringContaining('has a time of day')]);
});

test('flags for single columns give a new table its types, and a doubt that none settles leaves text', async () => {
  const name = unique('t');
  const path = file('id,Sent,Due,rate,seen,local\n45740,1742812200,45740,5%,2025-01-15 09:00 IST,2025-01-15 09:00\n');
  const flags = '--epoch sent=seconds --epoch Due=excel --percent fraction --time-zone local=Asia/Tokyo'.split(' ');
  await load(path, name, { create: true, ...optionsOf(flags) });
  expect((await types(name)).join()).toBe(
    'id bigint,sent timestamp with time zone,due date,rate numeric,seen text,local timestamp with time zone',
  );
  expect(
    await engine.column(`select (sent at time zone 'UTC', due, rate, local at time zone 'UTC')::text from ${name}`),
  ).toEqual(['("2025-03-24 10:30:00",2025-03-24,0.05,"2025-01-15 00:00:00")']);
});

test('a flag with a wrong value is refused by its name', async () => {
  const path = file('a\n1\n');
  await expect(load(path, 't', optionsOf(['--century', '30']))).rejects.toThrow(/^--century is 30, but must be 'past'/);
  await expect(load(path, 't', optionsOf(['--epoch', 'a=days']))).rejects.toThrow(/^The format for "a": --epoch is/);
});
