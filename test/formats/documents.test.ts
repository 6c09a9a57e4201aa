import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { JsonSplitter } from '../../src/formats/json/splitter.js';
import { XmlSplitter } from '../../src/formats/xml/splitter.js';
import { DataSourceError, jsonReader, jsonWriter, xmlReader, xmlWriter } from '../../src/index.js';
import { openWriter } from '../support/sessions.js';
import { file, folder, latin1, read } from './support.js';

const readJson = (content, options?, how?) => read(jsonReader(file(content, 'in.json'), options), how);
const readXml = (content, options?, how?) => read(xmlReader(file(content, 'in.xml'), options), how);
const RUNS = { seed: 17, numRuns: Number(process.env.FUZZ_RUNS ?? 1500) };

/** The lines that a splitter makes of these bytes, cut at these places. */
function split(splitter, bytes, cuts) {
  const ends = [
    ...cuts.map((cut) => Math.min(bytes.length, 4 + (cut % bytes.length))).sort((a, b) => a - b),
    bytes.length,
  ];
  for (const [at, end] of ends.entries()) splitter.add(bytes.subarray(ends[at - 1] ?? 0, end));
  splitter.add(undefined);
  return String(splitter.take());
}

describe('a JSON array', () => {
  test('gives each element with its place, keeps long numbers, and skips one that is no JSON alone', async () => {
    const { items, errors, origins } = await readJson(
      '\ufeff[{"a": "],\\"{"},\r\n {"a":\n  12345678901234567890}, {"a": 1\n2}, {"a": "x\ny"},\n null,]\n',
    );
    expect(items).toEqual([{ a: '],"{' }, { a: '12345678901234567890' }, null]);
    expect(errors.map(({ message }) => message.split(':')[0])).toEqual([
      'in.json line 3, record 3',
      'in.json line 4, record 4',
    ]);
    expect(origins[4]).toMatchObject({ position: 'in.json line 6, record 5', text: 'null' });
  });

  test('is found by its path, also within other arrays', async () => {
    const text =
      '{"note": "items: [", "items": [0], "data": [{"it\\u0065ms": [1, 2]}, {"items": [], "more": {"items": [9]}}, {"items": [3]}]}';
    expect((await readJson(text, { record: 'data.items' })).items).toEqual([1, 2, 3]);
    await expect(readJson(text)).rejects.toThrow('Set `record` to "items" or "data" or "data.items"');
  });

  test('may be UTF-16 or of a given encoding, and bytes that are not make one bad record', async () => {
    expect((await readJson(Buffer.from('["é😀"]', 'utf16le'))).items).toEqual(['é😀']);
    expect((await readJson(latin1('["é"]'), { encoding: 'latin1' })).items).toEqual(['é']);
    expect(await readJson(latin1('["é", "\xef\xbf\xbd"]'))).toMatchObject({ items: ['\ufffd'], rejected: [1] });
  });

  test.each([
    ['[1, 2', 'line 1 ends before its JSON does'],
    ['[1,\n"a, 2]', 'line 2 ends before its JSON does'],
    ['[1]\n[2]', 'line 2 goes on after the end'],
    [' ', 'is empty'],
    ['a,b', 'is no JSON array or object'],
    [`[${'['.repeat(2000)}`, 'nested more than 1000 levels'],
  ])('fails the step if it is %#: not whole', async (text, message) => {
    await expect(readJson(text)).rejects.toThrow(message);
  });

  test('gives what JSON.parse does, however it is laid out and cut into blocks', () => {
    fc.assert(
      fc.property(
        fc.array(fc.jsonValue({ stringUnit: 'binary' })),
        fc.constantFrom(0, 2, '\t'),
        fc.array(fc.nat()),
        (values, indent, cuts) => {
          const text = JSON.stringify({ a: values }, undefined, indent);
          const lines = split(new JsonSplitter('in', { record: 'a' }), Buffer.from(text), cuts)
            .split('\n')
            .slice(0, -1);
          expect(lines.map((line) => JSON.parse(line.slice(line.indexOf(' '))))).toEqual(JSON.parse(text).a);
        },
      ),
      RUNS,
    );
  });
});

describe('XML', () => {
  test('gives attributes and children by their local names, nested, repeated and nil', async () => {
    const { items, origins } = await readXml(
      `\n<?xml version="1.0"?><d:doc xmlns:d="urn:a" xmlns:i="urn:b"><head><entry>no</entry></head>
      <list><d:entry id="007" note="a"><d:amount ccy="EUR">8.85</d:amount><tag>a</tag><tag>b</tag><gone i:nil="true"/><empty/>
        <note><![CDATA[<&>]]>&#13;&amp;</note><__proto__>x</__proto__></d:entry></list>
      <list><entry>text</entry></list></d:doc>`,
      { record: 'list/d:entry' },
    );
    const first = {
      id: '007',
      '@note': 'a',
      amount: { ccy: 'EUR', '#text': '8.85' },
      tag: ['a', 'b'],
      gone: null,
      empty: '',
      note: '<&>\r&',
      ['__proto__']: 'x',
    };
    expect(items).toEqual([first, { entry: 'text' }]);
    expect(origins.map(({ position }) => position)).toEqual(['in.xml line 3, record 1', 'in.xml line 5, record 2']);
  });

  test.each([
    [latin1('<?xml version="1.0" encoding="ISO-8859-1"?><a><b c="é"/></a>')],
    [Buffer.from('\ufeff<?xml version="1.0" encoding="UTF-16"?><a><b c="é"/></a>', 'utf16le')],
    ['<?xml version="1.0" encoding="UTF-16"?><!DOCTYPE a SYSTEM "absent.dtd"><a><b c="é"/></a>'],
  ])('is decoded by its mark or declaration: %#', async (content) => {
    expect((await readXml(content)).items).toEqual([{ c: 'é' }]);
  });

  test.each([
    ['<a><b>1</b>\n<b>2</a>', {}, 'line 2, column 8 is not sound XML'],
    ['<a><b>1</b>', {}, 'unclosed tag'],
    [latin1('<a><b>é</b></a>'), {}, 'bytes that are not utf-8'],
    ['<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a><b>&e;</b></a>', {}, 'none is expanded'],
    ['<a><head/><b/></a>', {}, 'has both <head> and <b>'],
    ['<a><list><b c="1"/><b c="2"/></list></a>', {}, 'may be one <list>, or many <b>'],
    ['<a><b/><b/></a>', { record: 'B' }, 'Its commonest are "a/b"'],
    ['<a>'.repeat(2000), {}, 'nested more than 1000 levels'],
  ])('fails the step, and says where: %#', async (content, options, message) => {
    await expect(readXml(content, options)).rejects.toThrow(message);
  });
});

const NOTE = 'ü "a", <b> & \\ \r\n😀';
describe.each([
  { name: 'json', reader: jsonReader, writer: jsonWriter, Splitter: JsonSplitter },
  { name: 'xml', reader: xmlReader, writer: xmlWriter, Splitter: XmlSplitter },
])('$name', ({ name, reader, writer, Splitter }) => {
  const itemsOf = (count) =>
    Array.from({ length: count }, (_, n) => ({ n: `${n}`, 'a note': NOTE, none: null, inner: { list: ['a', 'b'] } }));

  /** In two sessions, and then published once more, as after a crash. */
  async function written(items, ending = '') {
    const path = join(folder({}), `out.${name}${ending}`);
    let state;
    for (const some of [items.slice(0, 1), items.slice(1), undefined, undefined]) {
      const open = await openWriter(writer(path), { state });
      if (some) state = await open.write(some).then(open.commit);
      else await open.session.finish({ states: [state] });
      await open.close();
    }
    return path;
  }

  test.each([0, 1, 3, 20_000])('%i items come back as they were written, gzipped or not', async (count) => {
    const [plain, packed] = [await written(itemsOf(count)), await written(itemsOf(count), '.gz')];
    expect(gunzipSync(readFileSync(packed)).equals(readFileSync(plain))).toBe(true);
    if (name === 'json') expect(JSON.parse(readFileSync(plain, 'utf8'))).toEqual(itemsOf(count));
    expect((await read(reader(packed), { slice: count > 3 ? 7000 : 1 })).items).toEqual(itemsOf(count));
  });

  test('resumes on a file that was mended further down, and not on one changed before', async () => {
    const path = await written(itemsOf(20_000));
    const whole = readFileSync(path, 'utf8');
    writeFileSync(path, whole.slice(0, -100));
    const { cursor } = await read(reader(path), { limit: 19_000 });
    await expect(read(reader(path), { cursor })).rejects.toThrow(DataSourceError);
    writeFileSync(path, whole);
    expect((await read(reader(path), { cursor })).items).toEqual(itemsOf(20_000).slice(19_000));
    writeFileSync(path, whole.replace('ü', 'u'));
    await expect(read(reader(path), { cursor })).rejects.toThrow('has changed before');
  });

  test('damaged at random, gives records or a refusal, the same however it is cut into blocks', async () => {
    const sound = readFileSync(await written(itemsOf(3)));
    const edit = fc.tuple(
      fc.nat(sound.length),
      fc.nat(6),
      fc.constantFrom('', '"', '\\', ',', '[', ']', '{', '}', '<', '>', '</', '&', '<!--', '\n', '\0', '\xff'),
    );
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 4 }), fc.array(fc.nat()), (edits, cuts) => {
        const bytes = edits.reduce(
          (all, [at, gone, text]) => Buffer.concat([all.subarray(0, at), latin1(text), all.subarray(at + gone)]),
          sound,
        );
        const [whole, cut] = [[], cuts].map((places) => {
          try {
            return split(new Splitter('in', { encoding: 'utf-8' }), bytes, places);
          } catch (error) {
            return error instanceof DataSourceError ? 'refused' : expect.fail(error.stack);
          }
        });
        expect(cut).toBe(whole);
      }),
      RUNS,
    );
  });
});

test('an item that XML cannot hold is a bad record, alone', async () => {
  const open = await openWriter(xmlWriter(join(folder({}), 'out.xml')));
  await open.write([{ a: '\x01' }, { a: 'fine' }, { a: [[1]] }, 'text', { a: '\ud800' }]);
  await open.close();
  expect(open.refused.map(({ ordinal }) => ordinal)).toEqual([0, 2, 3, 4]);
});
