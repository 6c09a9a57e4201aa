import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, ROOT, serverEnv } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { unique } from '../support/engine.js';
import { MARIADB } from '../support/mariadb.js';
import { needs } from '../support/optional.js';
import { Sshd, SSHD } from '../support/remote-servers.js';
import { scratchFolder } from '../support/tables.js';
import { follow } from './follow.js';

/** In a project that has this checkout's packages. */
async function followGuide(name: string, env = {}, cwd = scratchFolder()) {
  const { url, drop } = await createDatabase();
  onTestFinished(drop);
  symlinkSync(`${ROOT}node_modules`, `${cwd}/node_modules`);
  const all = { ...serverEnv(url, unique('queue')), CLI, ...env };
  await follow(`docs/guides/${name}.md`, cwd, all, (command) => command.replace('npx towpath', 'exec node "$CLI"'));
}

test('replace-a-table', () => followGuide('replace-a-table'));

test('enrich-from-an-api', () => followGuide('enrich-from-an-api'));

test('load-an-sftp-inbox', needs(SSHD), async () => {
  const server = await new Sshd().start();
  onTestFinished(() => server.stop());
  // The guide's upload is saved in the project's folder, so that is the inbox too.
  const inbox = await server.emptyFolder('inbox');
  await followGuide('load-an-sftp-inbox', { ...server.env, INBOX: inbox.path() }, server.file('inbox'));
  expect(['monday.csv', 'done/monday.csv'].map((file) => existsSync(server.file(`inbox/${file}`)))).toEqual([
    false,
    true,
  ]);
});

test('move-from-mysql', needs(MARIADB), async () => {
  const legacy = await createDatabase({ dialect: 'mysql' });
  onTestFinished(legacy.drop);
  await legacy.pool.query(readFileSync(`${ROOT}examples/mysql-to-postgres/legacy.sql`, 'utf8'));
  await followGuide('move-from-mysql', { LEGACY_URL: legacy.url });
});

test('every guide is followed here', ({ task }) => {
  const followed = task.file.tasks.map(({ name }) => `${name}.md`);
  expect(followed).toEqual(expect.arrayContaining(readdirSync(`${ROOT}docs/guides`)));
});
