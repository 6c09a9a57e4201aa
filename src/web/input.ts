import { knownOptions } from '../jobs/checks.js';
import { isPlainObject } from '../jobs/json.js';
import { checked, HttpError } from './responses.js';

/** Counts what arrives, since a chunked body declares no length. */
export async function readCapped(request: Request, maxBytes: number): Promise<Buffer> {
  // The rest is left unread, so the connection can serve no other request.
  const tooLarge = new HttpError(413, `The body may have at most ${maxBytes} bytes.`, { connection: 'close' });
  const declared = Number(request.headers.get('content-length'));
  if (declared > maxBytes) throw tooLarge;
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const part of (request.body?.values({ preventCancel: true }) ?? []) as AsyncIterable<Uint8Array>) {
    if ((size += part.length) > maxBytes) throw tooLarge;
    parts.push(part);
  }
  // To go on would run the job without the parameters that were sent.
  if (size === 0 && declared > 0)
    throw new Error("The body has been read already. Mount towpath's handler before any body parser.");
  return Buffer.concat(parts);
}

function exactly(key: string, value: unknown): unknown {
  if (typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
  throw new HttpError(400, `The number in "${key}" is too large to be read exactly. Send it as a string.`);
}

/** A JSON object with none but these fields. An empty body is an empty object. */
export async function readBody(request: Request, fields: string[], maxBytes: number): Promise<Record<string, unknown>> {
  const bytes = await readCapped(request, maxBytes);
  let body: unknown;
  try {
    body = bytes.length === 0 ? {} : JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes), exactly);
  } catch (error) {
    throw error instanceof HttpError
      ? error
      : new HttpError(400, `The body is not JSON in UTF-8: ${(error as Error).message}`);
  }
  if (!isPlainObject(body)) throw new HttpError(400, 'The body must be a JSON object.');
  await checked(() => knownOptions(body, fields, 'The body'));
  return body;
}

/** The query, with none but these names. */
export async function readQuery(url: URL, names: string[]): Promise<Record<string, string | undefined>> {
  const query = Object.fromEntries(url.searchParams);
  await checked(() => knownOptions(query, names, 'The query'));
  return query;
}

export function queryFlag(name: string, text: string | undefined): boolean {
  if (text === undefined || text === 'true' || text === 'false') return text === 'true';
  throw new HttpError(400, `"${name}" is "${text}", but must be true or false.`);
}

/** JSON has no static types, and the text "false" would count as true. */
export function typedOptions<Options>(options: unknown, types: Record<keyof Options, 'boolean' | 'number'>): Options {
  if (options === undefined) return {} as Options;
  if (!isPlainObject(options)) throw new HttpError(400, '"options" must be an object.');
  knownOptions(options, Object.keys(types), '"options"');
  for (const [name, value] of Object.entries(options)) {
    const type = types[name as keyof Options];
    if (typeof value !== type) throw new HttpError(400, `The option "${name}" must be a ${type}.`);
  }
  return options as Options;
}
