import { gunzipSync, gzipSync } from 'node:zlib';
import { aroundEach, describe, expect, test } from 'vitest';
import { DataSourceError } from '../../src/jobs/errors.js';
import { withPlaces } from '../../src/jobs/places.js';
import { ContentStream } from '../../src/places/content-stream.js';
import { joinAt, listPaths, sinkAt, sourceAt } from '../../src/places/resolve-path.js';
import { filesIn } from '../support/remote-servers.js';
import { scratchFolder } from './local/support.js';
import { REMOTES, useServer } from './support.js';

const LAYERS = [
  { name: 'data.txt', pack: (bytes) => bytes, unpack: (bytes) => bytes },
  { name: 'data.txt.gz', pack: gzipSync, unpack: gunzipSync },
];

const CONTENT = Buffer.from(Array.from({ length: 40_000 }, (_, i) => `${i * 7919}\n`).join(''));
const { signal } = new AbortController();

async function contentOf(source, offset) {
  const stream = await ContentStream.open(source, offset);
  const blocks = [];
  try {
    for (let block; (block = await stream.read());) blocks.push(block);
  } finally {
    await stream.close();
  }
  return Buffer.concat(blocks).toString();
}

async function commit(sink, text) {
  await sink.append(Buffer.from(text));
  return JSON.parse(JSON.stringify(await sink.checkpoint()));
}

describe('local', () => holdToContract(() => filesIn(scratchFolder())));
for (const { scheme, Server, needs } of REMOTES) {
  describe(scheme, needs, () => {
    const { places, emptyFolder } = useServer(Server);
    aroundEach((run) => withPlaces(places, run));
    holdToContract(emptyFolder);
  });
}

function holdToContract(emptyFolder) {
  test('matches patterns through folders, passes over hidden files, and takes a name before a pattern', async () => {
    const { path, put } = await emptyFolder();
    for (const name of ['a.csv', '.b.csv', 'c [1].csv', 'x/d.csv', 'x/y/é%20+.csv', 'z/f.tsv']) await put(name, 'x');
    const found = async (pattern) => (await listPaths([path(pattern)])).map((each) => each.slice(path('a').length - 1));
    expect(await found('**/*.csv')).toEqual(['a.csv', 'c [1].csv', 'x/d.csv', 'x/y/é%20+.csv']);
    expect([await found('*/?.{csv,tsv}'), await found('c [1].csv')]).toEqual([['x/d.csv', 'z/f.tsv'], ['c [1].csv']]);
    expect(await contentOf(await sourceAt(path('x/y/é%20+.csv')), 0)).toBe('x');
  });

  test('lists each file once, in the order given and then by name', async () => {
    const { path, put } = await emptyFolder();
    for (const name of ['c.csv', 'a.csv', 'b.csv', 'a.txt']) await put(name, 'x');
    expect(await listPaths([path('b.csv'), path('*.csv')])).toEqual(
      ['b.csv', 'a.csv', 'c.csv'].map((name) => path(name)),
    );
  });

  test('names a file or a pattern that is not there', async () => {
    const { path } = await emptyFolder();
    await expect(sourceAt(path('a.csv'))).rejects.toThrow(DataSourceError);
    await expect(sourceAt(path('a.csv'))).rejects.toThrow(path('a.csv'));
    await expect(listPaths([path('*.csv')])).rejects.toThrow(path('*.csv'));
  });

  test('reads ranges in any order, up to the end', async () => {
    const { path, put } = await emptyFolder();
    await put('a', '0123456789');
    const source = await sourceAt(path('a'));
    const ranges = await source.open();
    const found = [await ranges.read(8, 5), await ranges.read(2, 3), await ranges.read(10, 1)];
    await ranges.close();
    expect([source.size, ...found.map((bytes) => bytes?.toString())]).toEqual([10, '89', '234', undefined]);
  });

  describe.each(LAYERS)('$name', ({ name, pack, unpack }) => {
    async function output() {
      const folder = await emptyFolder();
      return {
        ...folder,
        open: (state, dryRun = false) => sinkAt(folder.path(name), { stepKey: 'job/step', dryRun }, state),
        text: async () => unpack(await folder.get(name)).toString(),
      };
    }

    test('is read from any offset', async () => {
      const { path, put } = await emptyFolder();
      await put(name, pack(CONTENT));
      const source = await sourceAt(path(name));
      for (const offset of [0, 1, 65_536, 200_001, CONTENT.length]) {
        expect(await contentOf(source, offset)).toBe(CONTENT.toString('utf8', offset));
      }
    });

    test('keeps its stamp until it changes, and an old version is then not read', async () => {
      const { path, put } = await emptyFolder();
      const look = () => sourceAt(path(name));
      await put(name, pack(Buffer.from('one')));
      await expect.poll(async () => (await look()).stamp === (await look()).stamp, { timeout: 10_000 }).toBe(true);
      const before = await look();
      await put(name, pack(Buffer.from('two')));
      expect((await look()).stamp).not.toBe(before.stamp);
      await expect(contentOf(before, 0)).rejects.toThrow('changed while it was being read');
    });

    test('gets what was committed, once, whatever an earlier owner appends', async () => {
      const { open, put, text, names } = await output();
      await put(name, pack(Buffer.from('old')));
      const first = await open();
      const state = await commit(first, 'a');
      await commit(first, 'rolled back');
      const second = await open(state);
      await commit(second, 'b');
      await commit(first, 'too late');
      await first.close();
      expect(await text()).toBe('old');
      await second.publish(signal);
      await second.close();
      expect([await text(), await names()]).toEqual(['ab', [name]]);
    });

    test('is published again after a crash, but another file is not taken for it', async () => {
      const { open, put, text } = await output();
      const first = await open();
      const state = await commit(first, 'ab');
      for (const sink of [first, undefined]) {
        const owner = sink ?? (await open(state));
        await owner.publish(signal);
        await owner.close();
        expect(await text()).toBe('ab');
      }
      for (const other of [pack(Buffer.from('ba')), 'not packed']) {
        await put(name, other);
        await expect(open(state).then((sink) => sink.publish(signal))).rejects.toThrow('Cannot go on writing');
      }
    });

    test('is joined from parts, again after a crash, and clears away an abandoned run', async () => {
      const { path, text, names } = await output();
      async function part(stepKey, content) {
        const sink = await sinkAt(path(name), { stepKey, dryRun: false }, undefined);
        return { stepKey, state: await commit(sink, content).finally(() => sink.close()) };
      }
      await Promise.all([part('1', 'abandoned'), part('3', 'abandoned')]);
      // Larger than a segment, and than a part of an upload.
      const large = CONTENT.toString().repeat(25);
      const pieces = [Buffer.from('<'), await part('1', large), await part('2', 'b'), Buffer.from('>')];
      for (let time = 0; time < 2; time++) await joinAt(path(name), pieces, ['3', '4'], signal);
      expect([(await text()) === `<${large}b>`, await names()]).toEqual([true, [name]]);
    });

    test('may be empty', async () => {
      const { open, text } = await output();
      const sink = await open();
      await sink.checkpoint();
      await sink.publish(signal);
      await sink.close();
      expect(await text()).toBe('');
    });

    test('leaves nothing after a dry run, or a session with no checkpoint', async () => {
      const { open, names } = await output();
      expect(await open(undefined, true)).toBeUndefined();
      const sink = await open();
      await sink.append(Buffer.from('a'));
      await sink.close();
      expect(await names()).toEqual([]);
    });
  });
}
