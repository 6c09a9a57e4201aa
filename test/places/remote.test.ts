import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { csvReader, csvWriter, defineConfig, defineJob, importFile } from '../../src/index.js';
import { withPlaces } from '../../src/jobs/places.js';
import { sinkAt, sourceAt } from '../../src/places/resolve-path.js';
import { serverEnv, towpath } from '../support/cli.js';
import { range, unique, useEngine } from '../support/engine.js';
import { needs } from '../support/optional.js';
import { MINIO, Minio, SSHD, Sshd } from '../support/remote-servers.js';
import { scratchFolder } from '../support/tables.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { REMOTES, useServer } from './support.js';

const engine = useEngine({ places: {} });
const csvOf = (numbers) => `n,note\n${numbers.map((n) => `${n},${'x'.repeat(50)}\n`).join('')}`;
const copying = (more = (step) => step) =>
  defineJob(unique('job')).step('copy', (step) =>
    more(step.readFrom(({ params }) => csvReader(params.from, { map: (row) => ({ n: row.integer('n') }) }))).writeTo(
      ({ params }) => csvWriter(params.to),
    ),
  );
const numbersIn = (bytes) => String(bytes).trim().split(/\r?\n/).slice(1).map(Number);

async function proxyTo({ port }) {
  const proxy = await new TcpProxy(port).listen();
  onTestFinished(() => proxy.close());
  return proxy;
}

for (const { scheme, Server, needs } of REMOTES) {
  describe(scheme, needs, () => {
    const site = useServer(Server);
    async function allowed(port?) {
      const folder = await site.emptyFolder();
      engine.config.places[folder.path('', port)] = site.server.options(port);
      return { ...folder, path: (name) => folder.path(name, port) };
    }

    test('a job reads a pattern on lanes and writes one file, with nothing left beside it', async () => {
      const { path, put, get, names } = await allowed();
      await Promise.all([put('a.csv', csvOf(range(50))), put('b.csv', csvOf(range(50, 51)))]);
      const { error } = await engine.run(
        copying((step) => ({ writeTo: (to) => step.writeTo(to).parallel(2) })),
        { from: path('?.csv'), to: path('out.csv.gz') },
      );
      expect([error, numbersIn(gunzipSync(await get('out.csv.gz'))), await names()]).toEqual([
        undefined,
        range(100),
        ['a.csv', 'b.csv', 'out.csv.gz'],
      ]);
    });

    test('a resume takes a corrected line, and refuses a change to what was read', async () => {
      const { path, put, get, names } = await allowed();
      const [job, params] = [copying(), { from: path('in.csv'), to: path('out.csv') }];
      await put('in.csv', csvOf([1, 2, 'x', 4]));
      expect((await engine.run(job, params, { chunkSize: 2 })).error.message).toContain('line 4');
      expect(await names()).not.toContain('out.csv');
      await put('in.csv', csvOf([9, 2, 3, 4]));
      expect((await engine.run(job, params)).error.message).toContain('has changed before line 4');
      await put('in.csv', csvOf([1, 2, 3, 4]));
      await engine.run(job, params);
      expect(numbersIn(await get('out.csv'))).toEqual(range(4));
    });

    test('connections that break off, in reading and in writing, are an outage whatever the policies list', async () => {
      const proxy = await proxyTo(site.server);
      const { path, put, get, names } = await allowed(proxy.port);
      await put('in.csv', csvOf(range(60_000)));
      const passed = { onAnswer: 0, onRequest: 0 };
      const cuts = { onAnswer: [1e6], onRequest: [200_000, 600_000] };
      for (const tap of Object.keys(passed))
        proxy[tap] = (bytes, wire) => (passed[tap] += bytes.length) > cuts[tap][0] && (cuts[tap].shift(), wire.cut());
      const job = copying((step) => ({
        writeTo: (to) =>
          step
            .writeTo(to)
            .skip({ max: 9, on: [Error] })
            .chunkSize(10_000),
      }));
      const { steps } = await engine.run(job, { from: path('in.csv'), to: path('out.csv') });
      expect([steps[0], cuts]).toMatchObject([
        { success: true, errorsSkipped: 0 },
        { onAnswer: [], onRequest: [] },
      ]);
      expect([numbersIn(await get('out.csv')), await names()]).toEqual([range(60_000), ['in.csv', 'out.csv']]);
    });

    test('a parameter reaches no folder but those that the configuration names', async () => {
      const proxy = await proxyTo(site.server);
      const folder = await site.emptyFolder();
      engine.config.places[folder.path('in', proxy.port)] = site.server.options(proxy.port);
      for (const [name, message] of [
        ['other/a.csv', 'in no place that jobs may use'],
        ['inner/*.csv', 'in no place that jobs may use'],
        ['in/../a.csv', 'has an empty part'],
      ]) {
        const { error } = await engine.run(copying(), {
          from: folder.path(name, proxy.port),
          to: join(scratchFolder(), 'out.csv'),
        });
        expect(error.message).toContain(message);
      }
      await expect(importFile(folder.path('a.csv', proxy.port), { table: 't', config: engine.config })).rejects.toThrow(
        'in no place',
      );
      expect(proxy.wires.size).toBe(0);
    });

    test('the commands take what is typed, with the secrets of the environment', async () => {
      const { path, put, get } = await site.emptyFolder();
      const options = {
        cwd: scratchFolder(),
        env: { ...serverEnv(engine.database.url, unique('queue')), ...site.server.env },
      };
      const table = unique('t');
      await put('in.csv', 'n\n1\n2\n');
      for (const args of [
        ['inspect', path('in.csv')],
        ['import', path('in.csv'), '--table', table, '--create'],
        ['export', path('new/out.csv'), '--table', table],
      ]) {
        const { status, stderr } = await towpath(args, options);
        expect(status, stderr).toBe(0);
      }
      expect(numbersIn(await get('new/out.csv'))).toEqual([1, 2]);
    });
  });
}

describe('S3', needs(MINIO), () => {
  const site = useServer(Minio);

  test('wrong credentials are named as such, and a throttled request is an outage', async () => {
    const { path } = await site.emptyFolder();
    const look = (options) => withPlaces({ [path()]: options }, () => sourceAt(path('a.csv'))).catch((error) => error);
    const denied = await look({
      ...site.server.options(),
      credentials: { accessKeyId: 'towpath', secretAccessKey: 'hunter2' },
    });
    expect(denied).toMatchObject({
      name: 'DataSourceError',
      message: expect.stringMatching(/status 403\. Check the credentials/),
    });
    const proxy = await proxyTo(site.server);
    proxy.onRequest = (_, wire) => (
      wire.stall(),
      wire.client.end('HTTP/1.1 503 Slow Down\r\nContent-Length: 0\r\nConnection: close\r\n\r\n')
    );
    expect((await look(site.server.options(proxy.port))).name).toBe('ConnectionLostError');
  });
});

describe('SFTP', needs(SSHD), () => {
  const site = useServer(Sshd);

  test("the host's key must be known, by its fingerprint or from known_hosts", async () => {
    const { server } = site;
    const { path, put } = await site.emptyFolder();
    await put('a', 'x');
    const { privateKey } = server.options();
    const look = (options) =>
      withPlaces({ [path()]: { privateKey, ...options } }, () => sourceAt(path('a'))).then(
        () => 'read',
        ({ message }) => message,
      );
    function knownHosts(lines, isHashed = false) {
      const file = server.file(unique('known'));
      writeFileSync(
        file,
        lines
          .map(([start, key]) => `${start}[127.0.0.1]:${server.port} ${readFileSync(server.file(`${key}.pub`))}`)
          .join(''),
      );
      if (isHashed) execFileSync('ssh-keygen', ['-qHf', file], { stdio: 'ignore' });
      return { knownHosts: file };
    }
    expect(await look(knownHosts([]))).toContain(`${server.fingerprint}, is not known`);
    for (const wrong of [
      { fingerprint: 'SHA256:other' },
      knownHosts([['', 'user']]),
      knownHosts([
        ['', 'host'],
        ['@revoked ', 'host'],
      ]),
    ])
      expect(await look(wrong)).toContain('Someone may be in between');
    for (const right of [knownHosts([['other,', 'host']]), knownHosts([['', 'host']], true)])
      expect(await look(right)).toBe('read');
    for (const key of [readFileSync(server.file('host'), 'utf8'), 'hunter2'])
      expect(await look({ fingerprint: server.fingerprint, privateKey: key })).toMatch(
        /^Cannot log in to (?!.*hunter2)/,
      );
  });

  test('a file that the partner has collected is not delivered again, by a successor or by an owner that wakes', async () => {
    const { path, remove, names } = await site.emptyFolder();
    const { signal } = new AbortController();
    const open = (state?) =>
      withPlaces(site.places, () => sinkAt(path('pay.csv'), { stepKey: 'step', dryRun: false }, state));
    const frozen = await open();
    await frozen.append(Buffer.from('once'));
    const state = await frozen.checkpoint();
    await (await open(state)).publish(signal);
    await remove('pay.csv');
    for (const owner of [await open(state), frozen]) await owner.publish(signal);
    expect(await names()).toEqual([]);
  });
});

test.each(['gs://feeds/t.csv', 'https://example.invalid/t.csv?token=hunter2', 's3:/feeds/t.csv', 'S3://feeds/t.csv'])(
  '%s is refused, and is no local folder',
  async (path) => {
    const cwd = scratchFolder();
    const { status, stderr } = await towpath(['export', path, '--table', 't'], {
      cwd,
      env: serverEnv(engine.database.url, unique('queue')),
    });
    expect([status, stderr, stderr.includes('hunter2')]).toEqual([
      2,
      expect.stringContaining('which towpath does not know'),
      false,
    ]);
  },
);

test('a password in a URL is refused before it is stored', async () => {
  const url = 'sftp://acme:hunter2@127.0.0.1:1/a.csv';
  const refusal = /^(?!.*hunter2).*has a password in its URL/;
  await expect(engine.run(copying(), { files: [url] })).rejects.toThrow(refusal);
  await expect(importFile(url, { table: 't', config: engine.config })).rejects.toThrow(refusal);
  expect(() => defineConfig({ places: { [url]: {} } })).toThrow(refusal);
});
