// A fixture's folder: a database as `store.sql`, and the working directory as `files.json`.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { ROOT } from '../support/cli.js';

/** Stack frames in the database lose this checkout's path. */
export function saveFixture(folder: string, sql: string) {
  const files = readdirSync('.', { recursive: true }).filter((file) => statSync(file).isFile());
  const contents = Object.fromEntries(files.map((file) => [file, readFileSync(file, 'base64')]));
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/store.sql`, sql.replace(new RegExp(`[./]*${ROOT}`, 'g'), ''));
  writeFileSync(`${folder}/files.json`, JSON.stringify(contents, null, 2));
}

export function restoreFiles(folder: string) {
  for (const [file, content] of Object.entries(JSON.parse(readFileSync(`${folder}/files.json`, 'utf8')))) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content, 'base64');
  }
}
