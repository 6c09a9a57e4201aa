// A test's own installation: a database, what stands before it, and a worker. All is undone when the test ends.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inject, type TestContext, vi } from 'vitest';
import { Cluster } from './cluster.js';
import { startEngine, unique } from './engine.js';
import { PgBouncer } from './pgbouncer.js';
import { runOn } from './query.js';
import { TcpProxy, viaPort } from './tcp-proxy.js';

// A file's tests run side by side, so on a busy machine each takes as long as all together.
vi.setConfig({ testTimeout: 300_000 });

export interface Layout {
  /** A Postgres of the test's own, in place of the shared one. */
  cluster?: boolean;
  /** The URL of a Postgres that goes when the test's file ends, in place of the shared one. */
  server?: string;
  /** The settings of a PgBouncer in front of Postgres. */
  pgbouncer?: Record<string, string | number>;
  /** A proxy right in front of towpath. */
  proxy?: boolean;
}

export type Site = Awaited<ReturnType<typeof openSite>>;

export async function openSite({ onTestFinished }: TestContext, layout: Layout = {}) {
  const name = unique('site');
  let cluster: Cluster, pgbouncer: PgBouncer, proxy: TcpProxy;
  let engine: Awaited<ReturnType<typeof startEngine>>;
  const home = mkdtempSync(join(tmpdir(), 'towpath-test-site-'));
  const adminUrl = () => cluster?.url ?? layout.server ?? inject('postgresUrl');
  const admin = (...statements: string[]) => runOn(adminUrl(), ...statements);
  onTestFinished(async () => {
    // First, since a worker that hangs on a connection cannot stop.
    proxy?.close();
    await pgbouncer?.stop();
    await cluster?.stop();
    await engine?.stop();
    if (!cluster && !layout.server)
      await admin(`drop database if exists ${name} with (force)`, `drop role if exists ${name}`);
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  });

  if (layout.cluster) await (cluster = new Cluster(home)).start();
  // The owner is no superuser, since connection limits do not hold for one.
  const { href: directUrl, password } = Object.assign(new URL(adminUrl()), { username: name, pathname: name });
  await admin(`create role ${name} login password '${password}'`, `create database ${name} owner ${name}`);
  if (layout.pgbouncer) await (pgbouncer = new PgBouncer(directUrl, layout.pgbouncer)).start();
  const pooledUrl = pgbouncer?.url ?? directUrl;
  if (layout.proxy) proxy = await new TcpProxy(Number(new URL(pooledUrl).port)).listen();
  const url = proxy ? viaPort(pooledUrl, proxy.port) : pooledUrl;

  return {
    /** Of the database and of its owner. */
    name,
    /** What towpath is given. */
    url,
    directUrl,
    cluster,
    pgbouncer,
    proxy,
    admin,
    query: (...statements: string[]) => runOn(directUrl, ...statements),
    endSessions: () => admin(`select pg_terminate_backend(pid) from pg_stat_activity where datname = '${name}'`),
    startEngine: async (config = {}) => (engine = await startEngine({ database: url, ...config })),
  };
}
