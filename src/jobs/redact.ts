import { ConfigurationError } from './errors.js';

/** Hides the password in any URL, or after `password=`, wherever it stands in `text`. */
export function redact(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@"]{0,256}:)[^\s/"]{1,1024}@/g, '$1***@')
    .replace(/(\b(?:ssl)?password=)('[^']{0,1024}'|[^\s&"]+)/gi, '$1***');
}

/** `params` is the JSON of a job's parameters. */
export function assertNoPassword(job: string, params: string): void {
  if (redact(params) === params) return;
  throw new ConfigurationError(
    `A parameter of job "${job}" holds a password, and parameters are stored and shown. ` +
      'Read it from the environment in the services factory instead.',
  );
}
