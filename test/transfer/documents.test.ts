import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { serverEnv, towpath } from '../support/cli.js';
import { unique } from '../support/engine.js';
import { scratchFolder } from '../support/tables.js';
import { useTransfer } from './support.js';

const { engine, file, path, table, load, save, rows, types } = useTransfer();
const COLUMNS = 'id int primary key, "unit price" numeric, day date, ok boolean, note text, doc jsonb, bytes bytea';

test.each(['json', 'xml'])('a table comes back whole from .%s, whatever the file is then called', async (ending) => {
  const [from, to] = [await table(COLUMNS), await table(COLUMNS)];
  await engine.query(
    `insert into ${from} values (1, 12345678901234567890.10, '2025-03-04', true, $1, '{"a": [1e2]}', '\\x00ff'), (2, null, null, null, '', '"s"', null), (3, 0, null, false, null, null, null)`,
    [' <a> & "b"\r\n'],
  );
  const out = path(`${unique('out')}.${ending}`);
  await save(out, from);
  expect((await load(file(readFileSync(out), unique('download')), to)).error).toBeUndefined();
  expect(await rows(to)).toEqual(await rows(from));
});

test('XML makes its table by the values, as CSV does', async () => {
  const name = unique('t');
  const entry = (code, price) =>
    `<item code="${code}"><price>${price}</price><day>2025-03-04</day><size unit="m">2</size></item>`;
  await load(file(`<feed><made/><items>${entry('007', '1,50')}${entry('8', '2')}</items></feed>`, 'feed.xml'), name, {
    create: true,
    record: 'item',
  });
  expect(await types(name)).toEqual(['code text', 'price numeric', 'day date', 'size jsonb']);
  expect(await engine.column(`select code || ' ' || price from ${name} order by 1`)).toEqual(['007 1.50', '8 2']);
});

test('a record that is nested too deeply is a bad one, with its line', async () => {
  const name = await table('doc jsonb');
  const { reasons } = await load(
    file(`{"doc": 1}\n{"doc": ${'['.repeat(50_000)}${']'.repeat(50_000)}}\n`, 'deep.jsonl'),
    name,
    { maxSkips: 1 },
  );
  expect([reasons, await rows(name)]).toEqual([
    ['deep.jsonl line 2: is nested more than 1000 levels deep, which is the limit.'],
    ['(1)'],
  ]);
});

test('standard input resumes when it is corrected, and its rejects can be fixed and imported', async () => {
  const [cwd, name] = [scratchFolder(), await table('n int')];
  const run = (line, input?) =>
    towpath(line.split(' '), { cwd, input, env: serverEnv(engine.database.url, unique('queue')) });
  const xmlOf = (...values) => `<?xml version="1.0"?><all>${values.map((n) => `<one n="${n}"/>`).join('')}</all>`;
  const failed = await run(`import - --table ${name} --chunk-size 2`, xmlOf(1, 2, 'x', 'y'));
  expect([failed.status, failed.stderr + failed.stdout]).toEqual([
    1,
    expect.stringContaining('stdin line 1, record 3'),
  ]);
  const { executionId } = JSON.parse(
    (await run(`import - --table ${name} --max-skips 1 --json`, xmlOf(1, 2, 3, 'y'))).stdout,
  );
  await run(`rejects ${executionId} --out bad.jsonl`);
  await load(file(readFileSync(join(cwd, 'bad.jsonl'), 'utf8').replace('y', '4'), 'fixed.jsonl'), name);
  expect([await rows(name), existsSync(join(cwd, '.towpath'))]).toEqual([['(1)', '(2)', '(3)', '(4)'], false]);
});
