import { appendFileSync, chownSync, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, inject, test, vi } from 'vitest';
import { postgresUrl, startPostgres, stopPostgres } from '../../../src/embedded/postgres.js';
import { checkServers } from '../../../src/workers/doctor/index.js';
import { configuredTemporal, connectTemporal } from '../../../src/client/servers/temporal.js';
import { createClient } from '../../../src/index.js';
import { ROOT, serverEnv, towpath } from '../../support/cli.js';
import { unique } from '../../support/engine.js';
import { temporalAddress } from '../../support/temporal.js';
import { createAuthority } from '../../workers/guest/certificates.js';
import { startFront } from '../../workers/guest/front.js';
import { deployment, fileWith, setVariables, trivialJob } from '../../workers/guest/support.js';

const authority = createAuthority();
const server = authority.issue('localhost');

/** The message of the ConfigurationError that `use` gets from a client. */
async function refusal(config, use) {
  let client;
  try {
    await use((client = createClient(config)));
  } catch (error) {
    expect(error.name).toBe('ConfigurationError');
    return error.message;
  } finally {
    await client?.close();
  }
}

const finding = async (config, check) => (await checkServers(config)).find(({ name }) => name === check);

describe('a Postgres that demands TLS under a private CA', () => {
  const home = mkdtempSync(join(tmpdir(), 'towpath-test-tls-'));
  let postgres;
  beforeAll(async () => {
    await stopPostgres(await startPostgres(home));
    const data = join(home, 'postgres/data');
    const rules = 'hostssl template1 all all scram-sha-256 clientcert=verify-ca\nhostssl all all all scram-sha-256\n';
    const files = {
      'server.crt': server.cert,
      'server.key': server.key,
      'ca.crt': authority.cert,
      'pg_hba.conf': rules,
    };
    for (const [name, text] of Object.entries(files)) {
      writeFileSync(join(data, name), text, { mode: 0o600 });
      chownSync(join(data, name), statSync(data).uid, statSync(data).gid);
    }
    appendFileSync(join(data, 'postgresql.conf'), "ssl = on\nssl_ca_file = 'ca.crt'\n");
    postgres = await startPostgres(home);
  });
  afterAll(async () => {
    if (postgres) await stopPostgres(postgres, 'immediate');
    rmSync(home, { recursive: true, force: true });
  });
  const url = (search, parts = {}) =>
    Object.assign(new URL(postgresUrl(home, postgres)), { hostname: 'localhost', search, ...parts }).href;
  const trusting = () => `sslmode=verify-full&sslrootcert=${fileWith(authority.cert)}`;

  test('runs a job, and doctor tells a verified certificate from one that is not', async () => {
    const job = trivialJob();
    const site = await deployment([job], { database: url(trusting()) });
    await site.worker();
    expect((await site.client().run(job)).status).toBe('completed');
    expect((await finding(site.config(), 'postgres-tls')).message).toBe('TLS, with a verified certificate.');
    const trustful = { ...site.config(), database: url('sslmode=no-verify') };
    expect((await finding(trustful, 'postgres-tls')).message).toContain('the certificate is not verified');
    expect(await finding(site.config(), 'durability')).toMatchObject({ status: 'ok' });
  });

  test('takes a client certificate', async () => {
    const { cert, key } = authority.issue('postgres');
    const database = url(`${trusting()}&sslcert=${fileWith(cert)}&sslkey=${fileWith(key)}`, { pathname: 'template1' });
    expect(await refusal({ database }, (client) => client.runs())).toBeUndefined();
  });

  test.each([
    ['no TLS', () => url(''), /no encryption\. It may take only TLS connections\. Add sslmode=verify-full/],
    ['no CA', () => url('sslmode=verify-full'), /not from a CA that is trusted here\. Add .*sslrootcert=/],
    ['another CA', () => url(`sslrootcert=${fileWith(createAuthority().cert)}`), /not from a CA that is trusted/],
    ['a missing CA file', () => url(`sslrootcert=${home}/gone.crt`), /the file \S+gone\.crt, which cannot be read/],
    ['another host name', () => url(trusting(), { hostname: '127.0.0.1' }), /Its certificate is for another name/],
    ['no client certificate', () => url(trusting(), { pathname: 'template1' }), /Add sslcert=<file>&sslkey=<file>/],
    ['a server without TLS', () => `${inject('postgresUrl')}?sslmode=verify-full`, /Turn TLS on in the server, or/],
    [
      'PGSSLMODE and PGSSLROOTCERT',
      () => (setVariables({ PGSSLMODE: 'require', PGSSLROOTCERT: fileWith(authority.cert) }), url('')),
      /sslrootcert=.* PGSSLROOTCERT is not read/,
    ],
  ])('names the cause with %s', async (_, make, expected) => {
    const database = make();
    const message = await refusal({ database }, (client) => client.runs());
    expect(message).toMatch(expected);
    expect(message).not.toContain(new URL(database).password);
  });
});

describe('a Temporal behind TLS under a private CA', () => {
  const MUTUAL = { ...server, ca: authority.cert, requestCert: true, rejectUnauthorized: true };
  const API_KEY = 'key-hunter2';
  const TRUST = { TEMPORAL_TLS_SERVER_CA_CERT_DATA: authority.cert };

  async function runsThrough(address, variables) {
    setVariables(variables);
    const job = trivialJob();
    const site = await deployment([job], { temporal: { address } });
    await site.worker();
    expect((await site.client().run(job)).status).toBe('completed');
    expect((await finding(site.config(), 'temporal-tls')).message).toBe('TLS, with a verified certificate.');
  }

  test('runs a job with an API key, as it comes from a file', async () => {
    await runsThrough(`localhost:${await startFront(server, API_KEY)}`, {
      TEMPORAL_TLS: 'True',
      TEMPORAL_TLS_SERVER_CA_CERT_PATH: fileWith(authority.cert),
      TEMPORAL_API_KEY: `${API_KEY}\n`,
    });
  });

  test('runs a job with a client certificate, under another name than its address', async () => {
    const { cert, key } = authority.issue('worker');
    await runsThrough(`127.0.0.1:${await startFront(MUTUAL)}`, {
      ...TRUST,
      TEMPORAL_TLS_SERVER_NAME: 'localhost',
      TEMPORAL_TLS_CLIENT_CERT_PATH: fileWith(cert),
      TEMPORAL_TLS_CLIENT_KEY_DATA: key,
    });
  });

  test('each mistake is named, and no key is shown', async () => {
    const [keyed, mutual] = [`localhost:${await startFront(server, API_KEY)}`, `localhost:${await startFront(MUTUAL)}`];
    const stranger = createAuthority().issue('worker');
    const strange = { TEMPORAL_TLS_CLIENT_CERT_DATA: stranger.cert, TEMPORAL_TLS_CLIENT_KEY_DATA: stranger.key };
    const cases = [
      [keyed, {}, /it expects TLS\. Set TEMPORAL_TLS=true/],
      [
        keyed,
        { TEMPORAL_API_KEY: API_KEY },
        /not from a CA that is trusted here\. Set TEMPORAL_TLS_SERVER_CA_CERT_PATH/,
      ],
      [keyed, { ...TRUST, TEMPORAL_TLS_SERVER_NAME: 'other' }, /Its certificate is for another name/],
      [keyed, { ...TRUST, TEMPORAL_API_KEY: 'old-hunter2' }, /Request unauthorized.* Check that TEMPORAL_API_KEY/],
      [keyed, { ...TRUST, TEMPORAL_API_KEY: 'hunter2\nmore' }, /TEMPORAL_API_KEY holds a line break/],
      [keyed, { TEMPORAL_TLS: 'required' }, /TEMPORAL_TLS is neither true nor false/],
      [keyed, { TEMPORAL_TLS_SERVER_CA_CERT_PATH: 'gone.crt' }, /CA_CERT_PATH names gone\.crt, which cannot be read/],
      [
        keyed,
        { TEMPORAL_TLS_SERVER_CA_CERT_DATA: btoa(authority.cert) },
        /SERVER_CA_CERT_PATH or _DATA gives is not PEM/,
      ],
      [mutual, TRUST, /It wants a client certificate that it trusts/],
      [mutual, { ...TRUST, ...strange }, /It wants a client certificate that it trusts/],
      [mutual, { TEMPORAL_TLS_CLIENT_CERT_DATA: stranger.cert }, /and its key go together/],
      [
        mutual,
        { TEMPORAL_TLS_CLIENT_CERT_DATA: stranger.cert, TEMPORAL_TLS_CLIENT_KEY_PATH: stranger.key },
        /Put the text in TEMPORAL_TLS_CLIENT_KEY_DATA/,
      ],
      [temporalAddress(), { TEMPORAL_API_KEY: API_KEY }, /It does not seem to speak TLS/],
    ];
    const messages = [];
    // Each waits out a deadline, so all wait together, once each has read its variables.
    for (const [address, variables] of cases) {
      setVariables(variables);
      const target = configuredTemporal({ temporal: { address } });
      messages.push(target.then((found) => connectTemporal(found, {})).catch((error) => error.message));
      await target.catch(() => {});
      vi.unstubAllEnvs();
    }
    expect(await Promise.all(messages)).toEqual(cases.map(([, , expected]) => expect.stringMatching(expected)));
    expect((await Promise.all(messages)).join()).not.toMatch(/hunter2|PRIVATE KEY/);
  });

  test('a CA that only Node trusts is named by the worker, and by doctor', async () => {
    const { database, taskQueue } = await deployment();
    const env = {
      ...serverEnv(database.url, taskQueue),
      TEMPORAL_ADDRESS: `localhost:${await startFront(server)}`,
      TEMPORAL_TLS: 'true',
      NODE_EXTRA_CA_CERTS: fileWith(authority.cert),
      GRPC_DEFAULT_SSL_ROOTS_FILE_PATH: '',
      JOB: unique('job'),
    };
    const [worker, doctor] = await Promise.all(
      ['worker', 'doctor'].map((command) =>
        towpath([command, '--config', `${ROOT}test/client/towpath.config.js`], { env }),
      ),
    );
    const cause = expect.stringMatching(/Set TEMPORAL_TLS_SERVER_CA_CERT_PATH .* does not read NODE_EXTRA_CA_CERTS/);
    expect(worker).toMatchObject({ status: 2, stderr: cause });
    expect(doctor).toMatchObject({ status: 1, stdout: cause });
  });
});
