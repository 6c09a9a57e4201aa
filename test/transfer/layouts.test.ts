import { readFileSync, writeFileSync } from 'node:fs';
import { Command } from 'commander';
import { describe, expect, test } from 'vitest';
import { withFileFlags, withFileOptions } from '../../src/cli/file-flags.js';
import { withFlags } from '../../src/cli/option-flags.js';
import { inspectFile } from '../../src/index.js';
import { inspect } from '../../src/transfer/inspect/inspect.js';
import { spawnCli } from '../support/cli.js';
import { unique } from '../support/engine.js';
import { useTransfer } from './support.js';

const { folder, path, file, table, load, rows } = useTransfer();
const TIDES = 'Tides at Whitby\nday;height\n;m\n24.05.2025;3,5\n25.05.2025;3,1\n';

/** The options that flags give, when they are pasted into a shell. */
function typed(flags) {
  const words = flags.match(/(?:'[^']*'|\\'|[^\s'])+/g).map((word) => word.replace(/'([^']*)'|\\(')/g, '$1$2'));
  return withFileOptions(withFileFlags(new Command()).exitOverride().parse(words, { from: 'user' }).opts());
}

describe('an import', () => {
  test('keeps the layout of its checkpoint, though the file would now be read another way', async () => {
    const name = await table('day text, crew text');
    const top = 'day,crew\nMonday,3\nTuesday,4\n';
    const path = file(`${top}Friday,5\n`);
    expect((await load(path, name, { limit: 1 })).status).toBe('stopped');
    writeFileSync(path, `${top}day;crew\n${'Sunday;1\n'.repeat(40)}`);
    expect((await inspectFile(path)).records).toBe(40);
    expect(await load(path, name, { maxSkips: 50 })).toMatchObject({ success: true, errorsSkipped: 41 });
    expect(await rows(name)).toEqual(['(Monday,3)', '(Tuesday,4)']);
  });

  test('takes the one of two tables that has the names of its own', async () => {
    const name = await table('day date, crew int');
    await load(file('pier,boats\nEast,4\nWest,7\n\nDay,Crew,Pay\n2025-05-01,3,9\n2025-05-02,4,8\n'), name);
    expect(await rows(name)).toEqual(['(2025-05-01,3)', '(2025-05-02,4)']);
  });

  test('in doubt loads nothing, and the flags that it prints load the file', async () => {
    const name = await table('a text, b text, c text');
    const csv = file('a,b,c\nn,o\np,q\nr,s\nt,u,v\n');
    const error = await load(csv, name, { maxSkips: 9 }).catch((thrown) => thrown);
    expect([error.name, await rows(name)]).toEqual(['ConfigurationError', []]);
    await load(csv, name, { read: typed(/^With (.*):$/m.exec(error.message)[1]) });
    expect(await rows(name)).toEqual(['(n,o,)', '(p,q,)', '(r,s,)', '(t,u,v)']);
  });

  test("names a flag in a bad record's reason", async () => {
    const { reasons } = await load(file('a,b\n1,2\n3\n'), await table('a int, b int'), { maxSkips: 1 });
    expect(reasons).toEqual([expect.stringMatching(/set --short-rows\.$/)]);
  });

  test('with a layout reads what is ambiguous by it, and refuses a changed file', async () => {
    const name = await table('day date, height numeric');
    const { layout } = await inspectFile(file(TIDES));
    await load(file('Tides at Ayr\nday;height\n;m\n01.06.2025;1,250\n'), name, { read: { layout } });
    const changed = load(file(TIDES.replace('height', 'level')), name, { read: { layout } });
    await expect(changed).rejects.toThrow('column "height" is gone; column "level" is new');
    expect(await rows(name)).toEqual(['(2025-06-01,1.250)']);
  });

  test('finds the columns of headers that differ only by a sign, in any order', async () => {
    const name = unique('t');
    await load(file("Fund,Gain %,Gain '$\nA,1.5,20\n"), name, { load: { create: true } });
    await load(file("Fund,Gain '$,Gain %\nB,30,2.5\n"), name);
    expect(await rows(name)).toEqual(['(A,1.5,20)', '(B,2.5,30)']);
  });
});

describe('inspect', () => {
  test('gives types, rows as they would load, and bad records', async () => {
    expect(await inspectFile(file(`${TIDES}26.05.2025;1;2\n27.05.2025;\n`, 'tides.csv'))).toMatchObject({
      columns: [{ header: 'day', name: 'day', type: 'date' }, { type: 'numeric' }],
      rows: [
        ['2025-05-24', '3.5'],
        ['2025-05-25', '3.1'],
        ['2025-05-27', null],
      ],
      records: 4,
      badRecords: { count: 1, first: [expect.stringContaining('tides.csv line 6: has 3 cells')] },
      notes: expect.arrayContaining([expect.stringContaining('line 1 above the header')]),
      doubts: [],
    });
  });

  test('reads JSON Lines, which have no layout', async () => {
    const { columns, rows, layout } = await inspectFile(file('{"n":1,"tags":["a"]}\n', 'in.jsonl'));
    expect([columns.map(({ type }) => type), rows, layout]).toEqual([['bigint', 'jsonb'], [['1', '["a"]']], undefined]);
  });

  test('shows the doubts about layout and values together', async () => {
    const { doubts, rows } = await inspectFile(file('a,b,day\nn,o\np,q\nr,s\nt,u,03/04/2025\n'));
    expect(doubts).toMatchObject([
      { choices: [{ shortRows: true }, { shortRows: false }] },
      { message: expect.stringContaining('--date-format') },
    ]);
    expect(rows.at(-1)).toEqual(['t', 'u', '03/04/2025']);
  });

  test.each([
    'Ann,31\nBo,25\nCy,40',
    'x y\n1 2\n3 4',
    'bird\tmass\nr1\twren\t9\nr2\ttit\t11\nr3\tjay\t160',
    'site,a,b,c\nname,tall,wide,deep\nAyr,1,2,4\nEly,4,5,6',
    'a,n,m\nx,1,2\ny,3,4\nz,5,6\n\nb,p,q\nw,7,8',
  ])('prints flags that settle %j', async (text) => {
    const csv = file(text);
    const [{ message, choices }] = (await inspect(csv, {}, withFlags)).doubts;
    const advice = [...message.matchAll(/^With (.*):$/gm)].map(([, flags]) => typed(flags));
    expect(advice).toMatchObject(choices);
    for (const options of advice) expect((await inspectFile(csv, options)).doubts).toEqual([]);
  });

  test.each([
    { delimiter: '\t', quote: "'", escape: '\\', quotedLines: true, skipLines: 2 },
    { delimiter: '\x1f', quote: '"', escape: false, quotedLines: false, header: false },
    { delimiter: '~|~', quote: false },
  ])('every option of %j has a flag', (options) => {
    const spelled = Object.entries(options).map(([name, value]) => `\`${name}: ${JSON.stringify(value)}\``);
    expect(typed(withFlags(spelled.join(' ')))).toMatchObject(options);
  });

  test('the command needs no server, saves only what is settled, and overwrites no data', async () => {
    const env = { DATABASE_URL: 'no server' };
    const towpath = (...args) => spawnCli(['inspect', ...args], { cwd: folder, env }).exited;
    writeFileSync(path('t.csv'), TIDES);
    writeFileSync(path('ages.csv'), 'Ann,31\nBo,25\nCy,40');
    const [saved, unsure, clobbering] = await Promise.all([
      towpath('t.csv', '--save', 't.json'),
      towpath('ages.csv', '--json', '--save', 'ages.json'),
      towpath('t.csv', '--save', 't.csv'),
    ]);
    expect([saved.status, unsure.status, clobbering.status]).toEqual([0, 2, 2]);
    expect(saved.stdout).toMatch(/2 rows from line 2[^]*date +numeric\n +2025-05-24 +3\.5/);
    expect(JSON.parse(readFileSync(path('t.json'), 'utf8')).options).toMatchObject({ delimiter: ';', header: 2 });
    expect(JSON.parse(unsure.stdout).doubts[0].message).toContain('With --no-header:');
    expect(readFileSync(path('t.csv'), 'utf8')).toBe(TIDES);
  });
});
