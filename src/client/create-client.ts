import { type Client, clientOn } from './client.js';
import type { Config } from '../jobs/config.js';
import { createBackend } from './servers/create-backend.js';

/** Makes a client. It loads none of the worker's code, so it suits a web server. A wrong configuration throws. */
export function createClient(config: Config = {}): Client {
  return clientOn(createBackend(config));
}
