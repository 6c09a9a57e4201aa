import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { csvReader, DataSourceError } from '../../../src/index.js';
import { cells, file, partitions, read, readCsv, repeat } from '../support.js';
import { dressedTable } from './dressed-tables.js';

const joined = ({ items }) => items.map((row) => row.join('/'));
const stopOf = (text, options) => readCsv(text, options).catch((error) => error);

/** The options that a message spells out, as a user would copy them. */
const optionsIn = (text) =>
  Object.fromEntries([...text.matchAll(/`(\w+): ([^`]+)`/g)].map(([, name, value]) => [name, JSON.parse(value)]));
const adviceOf = ({ message }) =>
  message
    .split('\n')
    .filter((line) => line.startsWith('With '))
    .map(optionsIn);

function reads(cases) {
  test.each(cases)('%s', async (_, text, items, note) => {
    const result = await readCsv(text);
    expect([joined(result), result.rejected]).toEqual([items, []]);
    if (note) expect(result.notes.join('\n')).toContain(note);
    expect((await readCsv(text, {}, { slice: 1 })).items).toEqual(result.items);
  });
}

describe('the dialect comes from the file', () => {
  reads([
    ['a caret', 'pier^boats\nEast^4\nWest^7', ['East/4', 'West/7'], 'separated by "^"'],
    ['three characters', 'pier#|#use\nEast#|#ferry\nWest#|#"a#|#b"', ['East/ferry', 'West/a#|#b'], '"#|#"'],
    ['spaces', 'buoy wave wind\nB1 0.5 12\nB2 1.25 30', ['B1/0.5/12', 'B2/1.25/30'], 'spaces'],
    [
      'tabs and quotes that pair by chance',
      'n\tpart\tqty\n1\t"odd\t5\n2\tpin\t6\n3\trod 9"\t7',
      ['1/"odd/5', '2/pin/6', '3/rod 9"/7'],
      'plain text',
    ],
    ['tabs and a quoted word', 'n\tline\n1\t"Safe" lock\n2\tdoor', ['1/"Safe" lock', '2/door']],
    ['tabs and a quoted line break', 'n\tto\tzone\n1\t"Quay 2\nHull"\tA', ['1/Quay 2\nHull/A']],
    ['escaped quotes', 'n,part\n1,"rod 9\\", \\"red\\""\n2,"C:\\new"', ['1/rod 9", "red"', '2/C:\\new'], 'backslash'],
    ['escaped delimiters', 'n,part\n1,nut\\, brass\n2,pin', ['1/nut, brass', '2/pin']],
    ['backslashes that escape nothing', 'n\tdir\n1\tC:\\new\\temp\n2\t\\\\host\\', ['1/C:\\new\\temp', '2/\\\\host\\']],
    [
      'whole lines in quotes',
      '"pier,use"\n"East,""oil, gas"""\n"West,ferry"',
      ['East/oil, gas', 'West/ferry'],
      'whole lines',
    ],
    ['apostrophes under a bare header', "n,pier\n1,'East'\n2,'John''s'\n3,'West'", ['1/East', "2/John's", '3/West']],
    ['apostrophes that are text', "pier,era\n't Hoofd,'70s\nEast,~1900", ["'t Hoofd/'70s", 'East/~1900']],
    ['Ctrl-Z right after a cell', 'n,pier\r\n1,"East"\x1a', ['1/East']],
    ['one column of two words', 'Pier name\nEast Quay\nWest Quay\nOld Mole', ['East Quay', 'West Quay', 'Old Mole']],
    ['one column with a delimiter after it', 'Our piers\npier;\nEast;\nWest;', ['East', 'West']],
    ['one quoted column with pipes', '"tags"\n"a|b"\n"c|d"\n"e|f"', ['a|b', 'c|d', 'e|f']],
    ['one column of codes', 'Berth code\nA#1\nB#2\nC#3', ['A#1', 'B#2', 'C#3']],
    ['one column of quoted pairs', 'name\n"Lee,Ann"\n"Ray,Bo"', ['Lee,Ann', 'Ray,Bo']],
  ]);

  test("Postgres's text format has escapes, and tells no value from empty text", async () => {
    const map = (row) => [row.optionalString('memo'), row.optionalInteger('n')];
    const { items } = await readCsv('memo\tn\nup\\ndown\\t\\\\\t\\N\n\\N\t2\n\t3\n"as is"\t4\n', { map });
    expect(items).toEqual([
      ['up\ndown\t\\', null],
      [null, 2],
      ['', 3],
      ['"as is"', 4],
    ]);
  });

  test('one damaged record does not hide the delimiter of a file with no header', async () => {
    const result = await readCsv('7;"Long rope;1\n8;Short rope;2\n9;Deck paint;3', { columns: ['n', 'part', 'qty'] });
    expect([joined(result), result.rejected]).toEqual([['8/Short rope/2', '9/Deck paint/3'], [1]]);
  });
});

describe('the header is told from titles and records', () => {
  reads([
    [
      'units',
      'day,tide,wind\n,m,km/h\n2025-05-01,3.5,12\n2025-05-02,3.1,9',
      ['2025-05-01/3.5/12', '2025-05-02/3.1/9'],
      'line 2 as part of the header',
    ],
    ['an underline', 'pier,use\n----,---\nEast,oil\n\n(1 rows affected)', ['East/oil']],
    ['column numbers in brackets', 'pier,boats\n(1),(2)\nEast,40\nWest,7', ['East/40', 'West/7']],
    ['bare column numbers', 'pier,boats,crew\n1,2,3\nEast,40,9\nWest,7,2', ['East/40/9', 'West/7/2']],
    ['a first record that counts up', 'leg,won,lost\n1,2,3\n2,5,0', ['1/2/3', '2/5/0']],
    [
      'a first record with words for figures',
      'site,lead,tin,zinc\nS1,ND,<0.1,low\nS2,4,5,6\nS3,7,8,9',
      ['S1/ND/<0.1/low', 'S2/4/5/6', 'S3/7/8/9'],
    ],
    [
      'padded comments',
      '# Berths,\n# ----,\npier,use\nEast,oil\nWest,ferry',
      ['East/oil', 'West/ferry'],
      'lines 1-2 above',
    ],
    [
      'comments with values',
      '#Gauge,G4\n#Unit,cm\nday,level\n2025-05-01,3\n2025-05-02,4',
      ['2025-05-01/3', '2025-05-02/4'],
    ],
    ['a header that begins with a hash', '#,tint\n1,#FFAA00\n2,#00AAFF', ['1/#FFAA00', '2/#00AAFF']],
    [
      'a summary above',
      'Balance,,EUR\nOpening,,10.00\nClosing,,6.50\n\nDay,Payee,EUR\n2025-05-01,Cafe,-1.50\n2025-05-02,Bus,-2.00',
      ['2025-05-01/Cafe/-1.50', '2025-05-02/Bus/-2.00'],
    ],
    [
      'no header',
      '2025-05-01,Cafe,1.50\n2025-05-02,Bus,2.00',
      ['2025-05-01/Cafe/1.50', '2025-05-02/Bus/2.00'],
      '--columns',
    ],
    [
      'a title and no header',
      'Gauge 4\n\n2025-05-01,1.5\n2025-05-02,2.5',
      ['2025-05-01/1.5', '2025-05-02/2.5'],
      'lines 1-2 above the records',
    ],
    ['a padded word above text', 'Piers,,\npier,use,owner\nEast,oil,Lee', ['East/oil/Lee']],
    ['years for names', 'pier,2023,2024\nEast,1999,7\nWest,8,9', ['East/1999/7', 'West/8/9']],
    [
      'a delimiter too many in the header',
      'pier,,use\nEast,oil\nWest,ferry\nMole,none',
      ['East/oil', 'West/ferry', 'Mole/none'],
    ],
    [
      'a repeat in quotes',
      'pier,n\nEast,1\n"Pier","N"\n"West","2"',
      ['East/1', 'West/2'],
      'line 3 as a repeated header',
    ],
    [
      'a repeat in another order',
      'from,to\nAyr,Ely\nto,from\nRye,Hull\nfrom,to\nBath,York',
      ['Ayr/Ely', 'Hull/Rye', 'Bath/York'],
      'another order',
    ],
    [
      'a repeat with its units',
      'day,tide\n,m\n2025-05-01,3\nday,tide\n,m\n2025-05-02,4',
      ['2025-05-01/3', '2025-05-02/4'],
    ],
  ]);

  test('merged cells give their name to each column under them', async () => {
    const { items } = await read(csvReader(file('Pier,In,,Out,\n,Boats,Crew,Boats,Crew\nEast,1,2,3,5\nWest,5,6,7,8')));
    expect(items[0]).toEqual({ Pier: 'East', 'In Boats': '1', 'In Crew': '2', 'Out Boats': '3', 'Out Crew': '5' });
  });

  test("a schema's names choose between two tables", async () => {
    const text = 'pier,boats\nEast,4\nWest,7\n\nday,crew,pay\n2025-05-01,3,9\n2025-05-02,4,8';
    expect((await readCsv(text, { schema: z.object({ boats: z.int() }) })).items).toEqual([{ boats: 4 }, { boats: 7 }]);
    expect((await readCsv(text, { schema: z.object({ crew: z.int() }) })).items).toEqual([{ crew: 3 }, { crew: 4 }]);
  });

  test('each partition knows the order of the columns where it begins', async () => {
    const reader = csvReader(
      file(`a,b\n${repeat(20_000, () => 'left,right')}b,a\n${repeat(20_000, () => 'right,left')}`),
      { map: cells },
    );
    const parts = await partitions(reader, 4);
    const results = await Promise.all(parts.map(({ spec }) => read(reader, { partition: spec, limit: 9 })));
    expect([parts.length, ...new Set(results.flatMap(joined))]).toEqual([4, 'left/right']);
  });
});

describe('rows at the end are passed over only on evidence', () => {
  const STOCK = 'part,qty,price\nrope,12,1.50\noar,7,2.25\n';
  const rows = ['rope/12/1.50', 'oar/7/2.25'];
  reads([
    ['a total that adds up', `${STOCK}Total,19,3.75`, rows, 'line 4 as a footer'],
    ['a total with decimal commas', 'part;sum\na;1.000,50\nb;2,25\nSumme;1.002,75', ['a/1.000,50', 'b/2,25']],
    ['a total with no label', `${STOCK}pin,1,1.00\n,20,4.75`, [...rows, 'pin/1/1.00']],
    ['a trailer that counts the records', `${STOCK}TRAILER,2`, rows],
    ['a part named Total', `${STOCK}Total,9,2.00`, [...rows, 'Total/9/2.00'], 'read line 4'],
    ['a part named Total, with an empty cell', `${STOCK}Total,9,`, [...rows, 'Total/9/']],
    ["a report's last lines", `${STOCK}\n\n"Stock"\n"Printed for the harbour office"\n"Harbourco"`, rows, 'lines 6-8'],
    [
      'another table',
      `${STOCK}pin,1,1.00\n\nshop,town,owner\nS1,Ayr,Lee`,
      [...rows, 'pin/1/1.00'],
      'lines 6-7 as another table',
    ],
    ['a padded footnote', `${STOCK},,\n* provisional figures,,`, rows],
    ['a lone record named Sum', 'part,qty\nSum,', ['Sum/']],
    ['a record after a gap', `${STOCK}\npin,1,1.00`, [...rows, 'pin/1/1.00']],
  ]);

  const LONG = `n,qty\n${repeat(9000, (i) => `P${i},2`)}`;
  test.each([
    ['a total', 'Total,18000\n', 9000, 'line 9002 as a footer'],
    ['a namesake', 'Total,17\n', 9001, 'read line 9002'],
    ['a long table', `\nshop,town,owner\n${repeat(9000, () => 'S1,Ayr,Lee')}`, 9000, 'lines 9003-18003 as another'],
  ])('%s far below the sample is judged by the whole file, also after a resume', async (_, tail, length, note) => {
    const { items, notes, errors } = await readCsv(LONG + tail, {}, { slice: 8999 });
    expect([items.length, errors, notes.join()]).toEqual([length, [], expect.stringContaining(note)]);
  });

  test('rows that records follow are no other table', async () => {
    const { items, rejected } = await readCsv(`${LONG}\nshop,town,owner\n${repeat(2000, () => 'S1,Ayr,Lee')}P,2\n`);
    expect([items.length, rejected.length]).toEqual([9001, 2001]);
  });
});

describe('damage that would pass for a record', () => {
  test('a delimiter too many is not hidden by an empty last cell', async () => {
    const result = await readCsv('n,part,qty,memo\n1,oar,4,\n2,nut, brass,5,\n3,pin,6,,\n4,rod,7,');
    expect([joined(result), result.rejected]).toEqual([['1/oar/4/', '3/pin/6/', '4/rod/7/'], [3]]);
  });

  test('two stray quotes far down a tab-separated file fold no lines together', async () => {
    const { items, rejected } = await readCsv(
      `n\tpart\tqty\n${repeat(300, () => '1\tpin\t2')}2\t"odd\t3\n3\trod 9"\t4`,
    );
    expect([items.length, rejected]).toEqual([301, [302]]);
  });
});

describe('a file with two readings stops, and the advice gives each', () => {
  test.each([
    [
      'a header or a record',
      'Ann,31\nBo,25\nCy,40',
      [
        ['Ann/31', 'Bo/25', 'Cy/40'],
        ['Bo/25', 'Cy/40'],
      ],
    ],
    [
      'spaces or one column',
      'x y\n1 2\n3 4',
      [
        ['1 2', '3 4'],
        ['1/2', '3/4'],
      ],
    ],
    ['short rows or bad ones', 'a,b,c\nn,o\np,q\nr,s\nt,u,v', [['n/o/', 'p/q/', 'r/s/', 't/u/v'], ['t/u/v']]],
    ['row labels', 'bird\tmass\nr1\twren\t9\nr2\ttit\t11\nr3\tjay\t160', [['wren/9', 'tit/11', 'jay/160'], []]],
    [
      'units or a record',
      'site,a,b,c\nname,tall,wide,deep\nAyr,1,2,4\nEly,4,5,6',
      [
        ['name/tall/wide/deep', 'Ayr/1/2/4', 'Ely/4/5/6'],
        ['Ayr/1/2/4', 'Ely/4/5/6'],
      ],
    ],
    [
      'one of two tables',
      'a,n\nx,1\ny,2\n\nday,m,k\n2025-05-01,3,4\n2025-05-02,5,6\n2025-05-03,7,8',
      [
        ['x/1', 'y/2'],
        ['2025-05-01/3/4', '2025-05-02/5/6', '2025-05-03/7/8'],
      ],
    ],
    [
      'one table or two',
      'a,n,m\nx,1,2\ny,3,4\nz,5,6\n\nb,p,q\nw,7,8',
      [
        ['x/1/2', 'y/3/4', 'z/5/6'],
        ['x/1/2', 'y/3/4', 'z/5/6', 'b/p/q', 'w/7/8'],
      ],
    ],
  ])('%s', async (_, text, readings) => {
    const error = await stopOf(text);
    expect(error).toBeInstanceOf(DataSourceError);
    const results = await Promise.all(adviceOf(error).map((options) => readCsv(text, options)));
    expect(results.map(joined).sort()).toEqual(readings.sort());
  });

  test('the message shows the lines in question', async () => {
    expect((await stopOf('Ann,31\nBo,25\nCy,40')).message.split('\n')).toEqual([
      'in.csv can be read in two ways, which differ from line 1 on. Set the options of the reading that is right.',
      'With `header: false`:',
      '  line 1 is a record: "Ann", "31"',
      'With `header: 1`:',
      '  line 1 is header: "Ann", "31"',
    ]);
  });

  test.each([
    ['a stray quote', 'a,"b\n1,2\n3,4'],
    ['a name too many', 'a,b,c\n1,2\n3,4\n5,6'],
  ])('a header with %s can be replaced', async (_, text) => {
    const { message } = await stopOf(text);
    expect(message).toContain('set `header: 1` and the `columns` option');
    expect(joined(await readCsv(text, { header: 1, columns: ['a', 'b'] })).slice(0, 2)).toEqual(['1/2', '3/4']);
  });

  test.each([
    ['a short row', '1\n', '1/'],
    ['an escaped quote', '1,"9\\" rod"\n', '1/9" rod'],
  ])('%s below the sample is a bad record that names its option', async (_, tail, last) => {
    const text = `n,part\n${repeat(300, () => '1,pin')}${tail}`;
    const { errors } = await readCsv(text);
    expect(joined(await readCsv(text, optionsIn(errors[0].message.split('. ').at(-1)))).at(-1)).toBe(last);
  });

  test.each([
    ['a\tb\n1\t"x\n2\ty', ['2/y']],
    ['a\tb\n1\t\\N\n2\tx', ['1/\\N', '2/x']],
    ['"a,b"\n"1,2"\n"3,4"', ['1,2', '3,4']],
    ['a,b\n---,---\nx,y', ['---/---', 'x/y']],
    ['1.5,2.5\n3.5,4.5', ['3.5/4.5']],
  ])('the note of a guess about %j names the option that undoes it', async (text, items) => {
    const { notes } = await readCsv(text);
    expect(joined(await readCsv(text, optionsIn(notes.join())))).toEqual(items);
  });
});

test('a table in any mix of layouts comes back, or seldom stops with advice that brings it back', async () => {
  const RUNS = 300;
  let stops = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const { text, rows, bad, dress } = dressedTable(seed);
    const result = await stopOf(text);
    if (result instanceof Error) stops++;
    const results =
      result instanceof Error ? await Promise.all(adviceOf(result).map((options) => readCsv(text, options))) : [result];
    const found = results.map(({ items, errors }) => [items, errors.length]);
    expect(found, `seed ${seed}: ${dress.join(', ')}`).toContainEqual([rows, bad]);
  }
  expect(stops).toBeLessThan(RUNS / 20);
});
