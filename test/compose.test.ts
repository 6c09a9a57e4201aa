import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Connection } from '@temporalio/client';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { POSTGRES_MAJOR } from '../src/embedded/postgres-binaries.js';
import { temporalAddress, temporalBinary } from './support/temporal.js';

interface Service {
  image: string;
  command: string[];
  entrypoint?: string[];
  ports?: string[];
  healthcheck?: { test: string[] };
  depends_on?: Record<string, { condition: string }>;
}

const file = new URL('../docker-compose.yml', import.meta.url);
const services: Record<string, Service> = parse(readFileSync(file, 'utf8'), { merge: true }).services;
const servers = ['postgres', 'temporal', 'temporal-ui'];
const scriptOf = (name: string) => services[name].command[0].replaceAll('$$', () => '$');

test('every image is pinned, with the tools at the version of the server and Postgres at that of the embedded one', () => {
  const tag = (name: string) => services[name].image.split(':')[1];
  for (const name of Object.keys(services)) expect(tag(name)).toMatch(/^\d+\.\d+(\.\d+)?$/);
  expect([tag('temporal-schema'), tag('temporal-namespace')]).toEqual([tag('temporal'), tag('temporal')]);
  expect(tag('postgres').split('.')[0]).toBe(POSTGRES_MAJOR);
});

test('the three servers have health checks, and only they have ports, all on loopback', () => {
  for (const [name, { ports, healthcheck }] of Object.entries(services)) {
    expect(ports).toEqual(servers.includes(name) ? [expect.stringMatching(/^127\.0\.0\.1:/)] : undefined);
    expect(healthcheck?.test[0]).toBe(servers.includes(name) ? 'CMD' : undefined);
  }
});

test('each service waits until the one before it is healthy or has finished', () => {
  const order = ['postgres', 'temporal-schema', 'temporal', 'temporal-namespace', 'temporal-ui'];
  expect(Object.keys(services)).toEqual(order);
  for (const [index, name] of order.slice(1).entries()) {
    const condition = servers.includes(order[index]) ? 'service_healthy' : 'service_completed_successfully';
    expect(services[name].depends_on).toEqual({ [order[index]]: { condition } });
  }
});

test.each(['temporal-schema', 'temporal-namespace'])(
  '%s is valid shell, and hides its variables from Compose',
  (name) => {
    expect(services[name].command[0].replaceAll('$$', '')).not.toContain('$');
    expect(spawnSync('sh', ['-nc', scriptOf(name)]).status).toBe(0);
  },
);

test('the namespace script creates its namespace on a real server, and can be run again', async () => {
  const script = `temporal() { "$BINARY" "$@"; }\n${scriptOf('temporal-namespace')}`;
  const env = {
    PATH: process.env.PATH,
    HOME: process.env.HOME,
    BINARY: temporalBinary(),
    TEMPORAL_ADDRESS: temporalAddress(),
    TEMPORAL_NAMESPACE: 'compose',
  };
  const [shell, flags] = services['temporal-namespace'].entrypoint!;
  for (let run = 0; run < 2; run++) execFileSync(shell, [flags, script], { env, stdio: 'pipe' });

  const connection = await Connection.connect({ address: temporalAddress() });
  onTestFinished(() => connection.close());
  const { config } = await connection.workflowService.describeNamespace({ namespace: 'compose' });
  expect(Number(config?.workflowExecutionRetentionTtl?.seconds)).toBe(7 * 24 * 3600);
});
