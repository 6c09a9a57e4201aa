import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { oncePerRequest } from '../../src/transfer/private-job.js';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { engine, file, table, load, rows, types } = useTransfer();
const create = { create: true };

describe('columns', () => {
  test('headers match loosely, absent columns take their defaults, and what is left out is reported', async () => {
    const name = await table(`id int generated always as identity, unit_price numeric(8,2), "Day" date, ok boolean,
      state text not null default 'new', twice numeric generated always as (unit_price * 2) stored`);
    const csv =
      'Prices\r\n\r\nUnit Price;DAY;OK;Twice;Colour\r\n1.234,50;25.04.2025;ja;1;red\r\n7,25;03.04.2025;N/A;1;blue\r\n';
    const { notes } = await load(file(gzipSync(csv), 'prices.csv.gz'), name);
    expect(await rows(name)).toEqual(['(1,1234.50,2025-04-25,t,new,2469.00)', '(2,7.25,2025-04-03,,new,14.50)']);
    expect(notes).toContain('left out "Colour"');
    expect(notes).toContain('left out "Twice", which the table computes');
    expect(notes).toContain('If that is wrong, set --header.');
  });

  test.each([
    ['a,b\n1,2\n', {}, /No column of .* matches.*"id", "price".*The file has "a", "b".*--columns/],
    ['price,b\n1,2\n', {}, /no column for "id", which table .* requires/],
    ['id,price,price\n1,2,3\n', {}, /2 columns for "price"/],
    ['id,Price,PRICE\n1,2,3\n', {}, /2 columns for "price"/],
    ['id,Price ($),Price (€)\n1,2,3\n', {}, /2 columns for "price"/],
    ['', {}, /is empty/],
    ['{"id":1}\n', {}, /--format jsonl/],
    ['id\n1\n', { read: { header: 9 } }, /which --header names/],
    ['id\n1\n', { read: { timeZone: 'Mars' } }, /^--time-zone is "Mars"/],
    ['id\n1\n', { load: { onConflict: 'update' } }, /needs a primary key or unique constraint/],
  ])('%j with %j is refused before anything starts', async (csv, options, message) => {
    const name = await table('id int not null, price numeric');
    await expect(load(file(csv), name, options)).rejects.toMatchObject({
      name: 'ConfigurationError',
      message: expect.stringMatching(message),
    });
  });

  test('a value that its column would round or cut is a bad record, unless rounding is asked for', async () => {
    await engine.query('create domain price as numeric(12,2)');
    const name = await table(`n price, h numeric(5,-2), d date, s timestamp(0), z timestamptz, v varchar(3), t time,
      a numeric(4,1)[], m money, i int, f real`);
    const header = ['n', 'h', 'd', 's', 'z', 'v', 't', 'a', 'm', 'i', 'f'];
    const line = (cells) => header.map((column) => `"${cells[column] ?? ''}"`.replace('""', '')).join();
    const lossy = {
      n: '1.005',
      h: '150',
      d: '2025-01-02 10:00',
      s: '2025-01-02 10:00:00.5',
      z: '2025-01-02 10:00:00.1234567Z',
      v: 'abc  ',
      t: '10:00+02',
      a: '{1.5,1.25}',
      m: '0.125',
      i: '1.5',
    };
    const whole = { n: '1.0100', h: '200', d: '1/25/2025 12:00 AM', s: '2025-01-02 10:00:00.000', a: '[1.50,null]' };
    const lines = [
      ...Object.entries(lossy).map(([column, text]) => line({ [column]: text })),
      line({ ...whole, f: 16777217 }),
    ];
    const path = file([header, ...lines].join('\n'));

    const { reasons, notes } = await load(path, name, { maxSkips: 99 });
    expect(reasons.map((reason) => /column "(\w)"/.exec(reason)?.[1])).toEqual(Object.keys(lossy));
    expect(reasons[0]).toMatch(/line 2, column "n": "1.005" would be rounded to 2 decimal places.*--round/);
    expect(await rows(name)).toEqual(['(1.01,200,2025-01-25,"2025-01-02 10:00:00",,,,"{1.5,NULL}",,,1.6777216e+07)']);
    expect(notes).toContain('more digits than real holds');

    const rounded = await load(path, name, { maxSkips: 99, again: true, load: { round: true } });
    expect(rounded.reasons.map((reason) => /column "(\w)"/.exec(reason)?.[1])).toEqual(['v', 'i']);
  });

  test('a time zone applies only to the columns that keep one', async () => {
    const name = await table('local timestamp, instant timestamptz');
    const csv = 'local,instant\n2025-07-01 12:00:00.000001,2025-07-01 12:00:00.000001\n';
    await load(file(csv), name, { read: { timeZone: 'Europe/Berlin' } });
    expect(await engine.column(`select local || '|' || (instant at time zone 'UTC') from ${name}`)).toEqual([
      '2025-07-01 12:00:00.000001|2025-07-01 10:00:00.000001',
    ]);
  });

  test("a supplier's apostrophes and null words stay text, and its empty rows and footer are no records", async () => {
    const name = await table('id int, v text');
    await load(file("\ufeffid,v\n1,'=x\n2,NULL\n,\n3,'-5\n\nSource: the office\n"), name);
    expect(await rows(name)).toEqual(["(1,'=x)", '(2,NULL)', "(3,'-5)"]);
  });

  test('JSON Lines keep their numbers, tell an absent key from null, and report late keys', async () => {
    const name = await table(`id bigint, doc json, n numeric, tags text[], state text default 'new'`);
    const lines = [
      '{"ID": 9007199254740993, "doc": {"b": 1.10, "a": 12345678901234567890}, "n": 1.50, "tags": ["a\\"b", null]}',
      '{"ID": 2, "doc": null, "state": null, "late": 1}',
      '[1]',
      '{"late": 2}',
      '{"ID": "x"}',
    ];
    const { reasons, notes } = await load(file(lines.join('\n'), 'docs.jsonl'), name, { maxSkips: 3 });
    expect(await engine.query(`select id, doc::text, n, tags, state from ${name} order by id`)).toEqual([
      { id: '2', doc: null, n: null, tags: null, state: null },
      {
        id: '9007199254740993',
        doc: '{"b": 1.10, "a": 12345678901234567890}',
        n: '1.50',
        tags: ['a"b', null],
        state: 'new',
      },
    ]);
    expect(reasons).toEqual([
      expect.stringContaining('line 3: is not an object'),
      expect.stringContaining('line 4: has no key that is a column'),
      'docs.jsonl line 5, column "ID": "x" is not an integer.',
    ]);
    expect(notes).toContain('left out "late"');
  });

  test('rows whose key is taken are updated or ignored, by a unique column where the file lacks the id', async () => {
    const name = await table('id int generated always as identity primary key, sku text unique, qty int, memo text');
    await engine.query(`insert into ${name} (sku, qty, memo) values ('A', 1, 'kept')`);
    await load(file('sku,qty\nA,2\n'), name, { load: { onConflict: 'update' } });
    await load(file('id,sku,qty\n7,A,3\n8,B,4\n'), name, { load: { onConflict: 'ignore' } });
    expect(await rows(name)).toEqual(['(1,A,2,kept)', '(8,B,4,)']);
  });

  test.each([
    ['a default', "id bigint default nextval('IDS')", 8],
    ['a default with a cast', "id numeric default nextval('IDS')::numeric", 8],
    ['a domain', 'id DOMAIN', 8],
    ['an expression, which is no id to move past', "id int default nextval('IDS') * 100", 100],
  ])('the next id follows the imported ones, from a sequence in %s', async (_, column, next) => {
    const [ids, domain] = [`"${unique('Ids')}"`, unique('id')];
    await engine.query(`create sequence ${ids}; create domain ${domain} int default nextval('${ids}')`);
    const name = await table(column.replace('IDS', ids).replace('DOMAIN', domain));
    await load(file('id\n1\n7\n'), name);
    expect(await engine.column(`insert into ${name} default values returning id::int`)).toEqual([next]);
  });
});

describe('--create', () => {
  test('types hold every value of the file, and awkward headers get names that a resume finds again', async () => {
    const long = 'é'.repeat(40);
    const header = `Zip Code,code,Phone,card,Price %,Price,late,day,at,zoned,ok,,xmin,${long}a,${long}b,big,"a""; --"`;
    const row = (late) =>
      `12345,00420,5551234567,4111111111111111,5,1.50,${late},25/04/2025,2025-01-02 03:04:05.123456,2025-01-02T03:04:05Z,TRUE,x,1,,-,"1,234,567",+49 30`;
    const path = file([header, ...Array(1200).fill(row(1)), row('1a')].join('\n'));
    const name = unique('made');
    expect(await load(path, name, { load: create, limit: 10 })).toMatchObject({ status: 'stopped', itemsWritten: 10 });
    expect(await types(name)).toEqual([
      ...['zip_code text', 'code text', 'phone text', 'card text', 'price_2 bigint', 'price numeric', 'late text'],
      ...[
        'day date',
        'at timestamp without time zone',
        'zoned timestamp with time zone',
        'ok boolean',
        'column12 text',
      ],
      ...['xmin_2 bigint', `${'é'.repeat(31)} text`, `${'é'.repeat(30)}_2 text`, 'big bigint', 'a text'],
    ]);
    expect(await load(path, name, { load: create })).toMatchObject({ status: 'completed', itemsWritten: 1201 });
    expect(await engine.query(`select distinct code, price, price_2, big, column12 from ${name}`)).toEqual([
      { code: '00420', price: '1.50', price_2: '5', big: '1234567', column12: 'x' },
    ]);
  });

  test('a dry run counts as a real one does and leaves no table, and a dropped table can be made again', async () => {
    const [path, name] = [file('{"id":1,"a":[1]}\n{"id":1}\n{"id":2,"b":1.5}\n', 'made.jsonl'), unique('made')];
    const options = { load: { create: true, key: ['id'] }, maxSkips: 1 };
    expect(await load(path, name, { ...options, dryRun: true })).toMatchObject({ itemsWritten: 2, errorsSkipped: 1 });
    expect(await types(name)).toEqual([]);
    await load(path, name, options);
    await engine.query(`drop table ${name}`);
    await load(path, name, options);
    expect(await types(name)).toEqual(['id bigint', 'a jsonb', 'b numeric']);
    expect(await rows(name)).toEqual(['(1,[1],)', '(2,,1.5)']);
  });

  test('a missing table and a column with two readings are refused with the flag that helps', async () => {
    const path = file('id,day\n1,03/04/2025\n');
    await expect(load(path, 'absent')).rejects.toThrow(/no table "absent".*--create/);
    await expect(load(path, 'absent', { load: create })).rejects.toThrow(/Set --date-format to 'dmy' or 'mdy'/);
  });
});

describe('identity', () => {
  const refused = { name: 'RefusalError', reason: 'completed' };

  test('a corrected file resumes, after which neither version is taken again under any name', async () => {
    const name = await table('id int');
    const [broken, mended] = ['id\n1\n2\nx\n4\n', 'id\n1\n2\n3\n4\n'];
    expect(await load(file(broken, 'daily.csv'), name, { chunkSize: 2 })).toMatchObject({
      status: 'failed',
      itemsWritten: 2,
    });
    const other = await load(file('id\n7\n8\n9\n', 'daily.csv'), name);
    expect(other.error.message).toMatch(/has changed before line 4.*--from-start/);
    expect(await load(file(mended, 'daily.csv'), name)).toMatchObject({ status: 'completed', itemsWritten: 4 });

    await expect(load(file(gzipSync(mended)), name)).rejects.toMatchObject(refused);
    await expect(load(file(broken), `public.${name.toUpperCase()}`)).rejects.toMatchObject(refused);
    await load(file('id\n7\n8\n9\n', 'daily.csv'), name);
    expect(await rows(name)).toEqual(['(1)', '(2)', '(3)', '(4)', '(7)', '(8)', '(9)']);
    expect(await load(file(mended), name, { again: true })).toMatchObject({ status: 'completed', itemsWritten: 4 });
  });

  test('an option given on a resume takes effect, or is refused where it would change what was read', async () => {
    const name = await table('id int, day date');
    const path = file('id,day\n1,2025-01-01\n2,03/04/2025\n');
    expect((await load(path, name, { chunkSize: 1 })).error.message).toContain('--date-format');
    expect((await load(path, name, { read: { header: false, columns: ['id', 'day'] } })).error.message).toContain(
      'has changed',
    );
    await load(path, name, { read: { dateFormat: 'mdy' } });
    expect(await rows(name)).toEqual(['(1,2025-01-01)', '(2,2025-03-04)']);
  });
});

test('the worker uses the plan that was made before the start, whatever the order of the options', async () => {
  const plan = vi.fn(async () => 'plan');
  const planFor = oncePerRequest(plan, ({ load }) => [load]);
  await planFor({ load: { onConflict: 'update', key: ['id'] } });
  await planFor({ load: { key: ['id'], onConflict: 'update' } });
  expect(plan).toHaveBeenCalledTimes(1);
  await planFor({ load: { key: ['id'] } });
  expect(plan).toHaveBeenCalledTimes(2);
});
