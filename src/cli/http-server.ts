import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo, Server as Listener } from 'node:net';
import { variable } from '../client/servers/settings.js';
import { wholeNumber } from '../jobs/checks.js';
import { ConfigurationError } from '../jobs/errors.js';
import { toFailure } from '../jobs/failure.js';
import { isLoopback } from '../web/guards.js';

export const LOOPBACK = '127.0.0.1';

export function tokenFor(host: string): { token?: string } {
  const token = variable('TOWPATH_HTTP_TOKEN');
  if (token !== undefined) return { token };
  if (isLoopback(host)) return {};
  throw new ConfigurationError(
    `On "${host}" other machines could start and stop jobs. Set TOWPATH_HTTP_TOKEN to a long random secret, or leave --host out.`,
  );
}

export async function serverFor(handler: (request: Request) => Promise<Response>): Promise<Server> {
  const { getRequestListener } = await import('@hono/node-server');
  // A job in this process must find the real Request and Response.
  const listener = getRequestListener(handler, { overrideGlobalObjects: false });
  return createServer((request, response) => void listener(request, response));
}

/** Returns the URL. */
export async function listen(server: Listener, host: string, port: number): Promise<string> {
  wholeNumber(port, 'The port', 0, 65_535);
  try {
    await once(server.listen(port, host.replace(/^\[(.*)\]$/, '$1')), 'listening');
  } catch (error) {
    throw new ConfigurationError(`Cannot serve: ${toFailure(error).message}. Choose another --port or --host.`);
  }
  const bound = server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}
