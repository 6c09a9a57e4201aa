import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratch } from '../embedded/commands.js';
import { towpath } from '../support/cli.js';
import { createDatabase } from '../support/database.js';

async function database() {
  const { url, pool, drop } = await createDatabase();
  onTestFinished(drop);
  const { host, pathname, password } = new URL(url);
  const isMigrated = async () =>
    (await pool.query("select to_regnamespace('towpath') as found")).rows[0].found !== null;
  return { url, name: `${host}${pathname}`, password, isMigrated };
}

test('.env names the database, the real environment wins, and the command says which it took', async () => {
  const [cwd, inFile, real] = [scratch(), await database(), await database()];
  writeFileSync(
    join(cwd, '.env'),
    `\ufeff  # a comment\r\nstray words\r\nexport DATABASE_URL="${inFile.url}" # ours\r\n`,
  );

  const overridden = await towpath(['migrate'], { cwd, env: { DATABASE_URL: real.url } });
  expect(overridden.stderr).toBe(`Database: ${real.name} (from DATABASE_URL)\n`);
  expect([await real.isMigrated(), await inFile.isMigrated()]).toEqual([true, false]);

  const plain = await towpath(['migrate', '--json'], { cwd });
  expect(plain.stderr).toBe(`Database: ${inFile.name} (from DATABASE_URL in .env)\n`);
  expect([JSON.parse(plain.stdout).migrated, await inFile.isMigrated()]).toEqual([true, true]);
  expect(existsSync(join(cwd, '.towpath'))).toBe(false);
});

test('a local database that exists is kept, with a word on how to switch, and that way works', async () => {
  const [cwd, inFile] = [scratch(), await database()];
  // As Python's virtual environments are named.
  mkdirSync(join(cwd, '.env'));
  expect((await towpath(['migrate'], { cwd })).stderr).toMatch(
    /^Database: [\d.:]+\/postgres \(local, in \.towpath\)\n$/,
  );
  renameSync(join(cwd, '.env'), join(cwd, 'venv'));
  writeFileSync(join(cwd, '.env'), `DATABASE_URL=${inFile.url}\n`);

  const { stderr } = await towpath(['migrate'], { cwd });
  expect(stderr).toMatch(/DATABASE_URL in \.env was passed over.* move \.towpath away.*\nDatabase: .*\(local, in/);
  expect(stderr).not.toContain(inFile.password);
  expect(await inFile.isMigrated()).toBe(false);

  renameSync(join(cwd, '.towpath'), join(cwd, 'before'));
  expect((await towpath(['migrate'], { cwd })).stderr).toBe(`Database: ${inFile.name} (from DATABASE_URL in .env)\n`);
});

test('the configuration sees .env, and an error about one of its variables says where that is', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, '.env'), 'DATABASE_URL=oracle://app:hunter2@localhost/shop\nGREETING=hello\n');
  writeFileSync(join(cwd, 'towpath.config.js'), 'console.log(process.env.GREETING); module.exports = { jobs: [] };');
  const { status, stdout, stderr } = await towpath(['runs'], { cwd });
  expect([status, stdout]).toEqual([2, 'hello\n']);
  expect(stderr).toMatch(/^DATABASE_URL is not a Postgres URL.* DATABASE_URL comes from \.env\.\n$/);
  expect(stderr).not.toContain('hunter2');
});

test.each([['purge --older-than 1d'], ['reset x --yes'], ['abandon 1'], ['stop 1']])(
  '%s says its database',
  async (words) => {
    const { url, name } = await database();
    const { stderr } = await towpath(words.split(' '), { cwd: scratch(), env: { DATABASE_URL: url } });
    expect(stderr.split('\n')[0]).toBe(`Database: ${name} (from DATABASE_URL)`);
  },
);
