// A whole database as text. Only recording one needs the database's own program: pg_dump, mariadb-dump or sqlite3.
import { execFileSync } from 'node:child_process';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import { onTestFinished } from 'vitest';
import { queryOnce } from '../support/database.js';
import { dialectOf } from '../support/dialects.js';

const run = (program: string, ...args: string[]) => execFileSync(program, args, { encoding: 'utf8' });
const fileOf = (url: string) => url.slice('sqlite:'.length);

export function dump(url: string) {
  if (dialectOf(url) === 'sqlite') return run('sqlite3', fileOf(url), '.dump');
  if (dialectOf(url) === 'postgres')
    return run('pg_dump', '--inserts', '--no-owner', '--no-privileges', url).replace(/^(--.*|\\.*|)\n/gm, '');
  const { hostname, port, username, password, pathname } = new URL(url);
  const login = [`--host=${hostname}`, `--port=${port}`, `--user=${username}`, `--password=${password}`];
  const text = run(
    'mariadb-dump',
    ...login,
    '--compact',
    '--hex-blob',
    '--default-character-set=utf8mb4',
    pathname.slice(1),
  );
  return `set foreign_key_checks = 0, time_zone = '+00:00', sql_mode = '';\n${text.replace(/^\/\*.*\n/gm, '')}`;
}

/** Fills the empty database at `url`, and gives the URL to use. */
export async function restore(url: string, text: string) {
  if (dialectOf(url) === 'mysql') return restoreByName(url, text);
  if (dialectOf(url) === 'sqlite') new Sqlite(fileOf(url)).exec(text).close();
  else await queryOnce(url, text);
  return url;
}

/** A checkpoint on MySQL names its database, which an upgrade does not rename. */
async function restoreByName(url: string, text: string) {
  const [name] = /test_[\da-f]{12}/.exec(text);
  const connection = await mysql.createConnection({ uri: url, multipleStatements: true, charset: 'utf8mb4' });
  onTestFinished(async () => void (await connection.query(`drop database ${name}`).finally(() => connection.end())));
  await connection.query(`create database ${name}; use ${name}; ${text}`);
  return Object.assign(new URL(url), { pathname: name }).href;
}
