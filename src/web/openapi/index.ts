import type { Addressed } from '../call.js';
import { ANSWERS, BODIES, named, QUERY } from './schemas.js';

/** What a route says of itself. Requests are held to its `query` and `body`. */
export interface Described extends Addressed {
  summary: string;
  query?: (keyof typeof QUERY)[] | undefined;
  body?: keyof typeof BODIES;
  /** A route that gives a `JobResult` does so only with `wait`. */
  gives: keyof typeof ANSWERS | `text/${string}`;
  /** Needs no token. */
  isOpen?: boolean;
}

export const fieldsOf = (body: keyof typeof BODIES): string[] => Object.keys(BODIES[body].properties);

const asJson = (name: string): object => ({ content: { 'application/json': { schema: named(name) } } });

function operation({ method, path, summary, query = [], body, gives, isOpen }: Described): object {
  const inPath = [...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  return {
    operationId: method.toLowerCase() + path.replace(/\W+(\w?)/g, (_, letter: string) => letter.toUpperCase()),
    summary,
    parameters: [...inPath, ...query.map((name) => ({ name, in: 'query', ...QUERY[name] }))],
    ...(body && body !== 'Nothing' && { requestBody: asJson(body) }),
    ...(isOpen && { security: [] }),
    responses: {
      200: {
        description: summary,
        ...(gives.startsWith('text/') ? { content: { [gives]: { schema: { type: 'string' } } } } : asJson(gives)),
      },
      ...(gives === 'JobResult' && { 202: { description: 'Without `wait`', ...asJson('Accepted') } }),
      ...(gives === 'Health' && { 503: { description: 'A server does not answer', ...asJson(gives) } }),
      default: { description: 'An error', ...asJson('Error') },
    },
  };
}

export function openApi(routes: readonly Described[], basePath: string): object {
  return {
    openapi: '3.1.0',
    info: { title: 'towpath', version: '1' },
    servers: [{ url: basePath || '/' }],
    security: [{ token: [] }, {}],
    paths: Object.fromEntries(routes.map((route) => [route.path, { [route.method.toLowerCase()]: operation(route) }])),
    components: { schemas: { ...BODIES, ...ANSWERS }, securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
  };
}
