import { accessSync, constants, existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { rowsOf, type Sql } from '../generic/link.js';
import type { ServerReport, Verdict } from '../reports.js';

/** The log and its index are made beside the file. */
export function mayWrite(path: string): boolean {
  try {
    for (const each of [dirname(path), ...(existsSync(path) ? [path] : [])]) accessSync(each, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export async function examineFile(sql: Sql, path: string, setting: string): Promise<ServerReport> {
  const [[version] = []] = await rowsOf(sql, 'select sqlite_version()');
  const writable: Verdict = mayWrite(path)
    ? { status: 'ok', message: existsSync(path) ? 'It takes writes.' : 'The first run will make the file.' }
    : {
        status: 'failed',
        message: `This account cannot write to it, or to its folder. Correct the rights, or ${setting}.`,
      };
  return { version: version!, verdicts: { writable } };
}
