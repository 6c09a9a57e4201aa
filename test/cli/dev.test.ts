import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../embedded/commands.js';
import { serverEnv, spawnCli, towpath } from '../support/cli.js';
import { createDatabase, queryOnce } from '../support/database.js';
import { range, unique } from '../support/engine.js';

function project(files: Record<string, string>) {
  const cwd = scratch();
  /** As editors do, by renaming. */
  const save = (file: string, text: string) => {
    writeFileSync(join(cwd, 'draft'), text);
    renameSync(join(cwd, 'draft'), join(cwd, file));
  };
  for (const [file, text] of Object.entries(files)) save(file, text);
  return { cwd, save };
}

test('an edit reaches a running job between two chunks, and no record is lost or repeated', async () => {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const name = unique('count');
  const { cwd, save } = project({
    'version.mjs': 'export const version = 1;',
    'towpath.config.ts': `import { customReader, customWriter, defineJob } from 'towpath';
      import { version } from './version.mjs';
      // The first version would never end.
      const numbers = customReader(function* (n = 0) { while (version === 1 || n % 100 !== 99) yield [++n, n]; });
      export default { jobs: [defineJob('${name}').step('count', (step) => step.readFrom(numbers)
        .writeTo(customWriter((chunk) => console.log('v' + version, 'wrote', chunk.join()))).chunkSize(10).throttle({ perSecond: 200 }))] };`,
  });
  const env = serverEnv(url, name);
  const dev = spawnCli(['dev'], { cwd, env });
  const run = towpath(['run', name, '--json'], { cwd, env });
  await dev.says('v1 wrote 11,');
  save('version.mjs', 'export const version = 2;');

  const { status, stdout } = await run;
  const [{ itemsRead }] = JSON.parse(stdout).steps;
  await dev.says(`${itemsRead}\n`);
  const chunks = [...dev.output.stdout.matchAll(/^v(\d) wrote (.*)/gm)];
  expect([status, chunks.map(([, version]) => version).join('')]).toEqual([0, expect.stringMatching(/^1+2+$/)]);
  expect(chunks.flatMap(([, , numbers]) => numbers.split(',').map(Number))).toEqual(range(itemsRead));
});

test('throwaway servers and the port of the page outlive a new configuration, a missing file, a crash and a change to .env', async () => {
  const { cwd, save } = project({});
  const dev = spawnCli(['dev', '--ephemeral'], { cwd });
  await dev.says('Ready.');
  const [, url] = /Database +(\S+)/.exec(dev.output.stdout);
  await queryOnce(url, 'create table kept ()');

  save('towpath.config.ts', "import { job } from './job';\nexport default { jobs: [job] };");
  await dev.says("towpath.config.ts line 1: Cannot find module './job'");
  const job = `import { defineJob } from 'towpath';
    export const job = defineJob(process.env.NAME ?? 'first').step('a', (step) => step.execute(() => {}));`;
  save('job.ts', job);
  await dev.says('Reloaded. Jobs: first');
  save('job.ts', 'process.exit(7);');
  await dev.says('The worker ended with status 7.');
  const page = new URL(/Page +(\S+)/.exec(dev.output.stdout)[1]);
  await expect(fetch(page)).rejects.toThrow('fetch failed');
  await expect(once(createServer().listen(Number(page.port), page.hostname), 'listening')).rejects.toThrow(
    'EADDRINUSE',
  );
  save('.env', 'NAME=second');
  save('job.ts', job);
  await dev.says('Reloaded. Jobs: second');
  expect(await queryOnce(url, 'select from kept')).toEqual([]);
  expect(await (await fetch(page)).text()).toContain('second');

  dev.kill('SIGTERM');
  expect((await dev.exited).status).toBe(0);
  await expect(queryOnce(url, 'select')).rejects.toThrow('ECONNREFUSED');
});

test('a configuration that is broken from the start ends dev, and a dev that is killed leaves no worker', async () => {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  const { cwd, save } = project({ 'towpath.config.ts': "throw new Error('no');" });
  const env = serverEnv(url, unique('queue'));
  expect(await towpath(['dev'], { cwd, env })).toMatchObject({ status: 2, stderr: 'towpath.config.ts line 1: no\n' });

  save('towpath.config.ts', "process.on('exit', () => console.log('The worker has gone.'));\nexport default {};");
  const dev = spawnCli(['dev'], { cwd, env });
  await dev.says('Ready.');
  dev.kill('SIGKILL');
  expect((await dev.exited).stdout).toContain('The worker has gone.');
});
