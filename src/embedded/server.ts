import { readFileSync } from 'node:fs';
import { ConfigurationError } from '../jobs/errors.js';
import type { ProcessTag } from './processes.js';

/** What is remembered of a server. Its ports outlive its process, so that printed addresses stay good. */
export interface ServerRecord {
  port: number;
  uiPort?: number;
  process?: ProcessTag;
}

/** What a server needs to start. */
export interface StartOptions {
  /** Its ports are taken again when they are free. */
  previous?: ServerRecord;
  /** Called before each process is allowed to begin. */
  record?: (server: ServerRecord) => void;
}

/** What servers print when another process took their port between its choice and its use. */
export const PORT_TAKEN = /address already in use/i;

/** The error for a program that did not do its work, with the end of its log. */
export function failure(what: string, logFile: string): ConfigurationError {
  const tail = readFileSync(logFile, 'utf8').trim().split('\n').slice(-8).join('\n  ');
  return new ConfigurationError(`${what} ${tail ? `The end of ${logFile}:\n  ${tail}` : `${logFile} is empty.`}`);
}
