// A real MinIO and a real sshd, on free ports. Imports no Vitest, since the chaos suite shares it.
import { type ChildProcess, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as s3 from '@aws-sdk/client-s3';
import { freePort, LOOPBACK } from '../../src/embedded/ports.js';
import { optionalProgram } from './optional.js';

export const MINIO = optionalProgram('minio');
export const SSHD = optionalProgram('sshd');

/** A new folder on this machine, with a way to its files that does not go through towpath. */
export function filesIn(root: string) {
  mkdirSync(root, { recursive: true });
  return {
    path: (file = '') => `${root}/${file}`,
    put: async (file, bytes) => (
      mkdirSync(dirname(join(root, file)), { recursive: true }),
      writeFileSync(join(root, file), bytes)
    ),
    get: async (file) => readFileSync(join(root, file)),
    remove: async (file) => rmSync(join(root, file)),
    names: async () => readdirSync(root, { recursive: true }).sort(),
  };
}

abstract class Server {
  port = 0;
  readonly folder = mkdtempSync(join(tmpdir(), 'towpath-test-remote-'));
  protected child: ChildProcess | undefined;
  private readonly onExit = () => void this.child?.kill('SIGKILL');

  constructor() {
    process.on('exit', this.onExit);
  }

  /** Resolves when it answers. After `kill`, it takes the same port again. */
  async start() {
    this.port ||= await freePort();
    const child = (this.child = this.spawn());
    let output = '';
    child.stderr.setEncoding('utf8').on('data', (text) => (output = (output + text).slice(-5000)));
    for (const end = Date.now() + 60_000; !(await this.isReady(output)); await sleep(50))
      if (child.exitCode !== null || Date.now() > end) throw new Error(`The server did not start:\n${output}`);
    return this;
  }

  async kill() {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'exit');
  }

  async stop() {
    await this.kill();
    process.off('exit', this.onExit);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  protected abstract spawn(): ChildProcess;
  protected abstract isReady(output: string): boolean | Promise<boolean>;
}

export class Minio extends Server {
  private readonly credentials = { accessKeyId: 'towpath', secretAccessKey: 'made-up-secret' };
  private own: s3.S3Client | undefined;

  /** For `places`. */
  options(port = this.port) {
    return { endpoint: `http://${LOOPBACK}:${port}`, region: 'us-east-1', credentials: { ...this.credentials } };
  }

  get env() {
    const { endpoint, credentials } = this.options();
    return {
      AWS_ENDPOINT_URL: endpoint,
      AWS_ACCESS_KEY_ID: credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
      AWS_EC2_METADATA_DISABLED: 'true',
    };
  }

  /** A new bucket, with a way to its files that does not go through towpath. */
  async emptyFolder(Bucket: string) {
    const client = (this.own ??= new s3.S3Client({ ...this.options(), forcePathStyle: true }));
    await client.send(new s3.CreateBucketCommand({ Bucket }));
    return {
      path: (name = '') => `s3://${Bucket}/${name}`,
      put: (Key, Body) => client.send(new s3.PutObjectCommand({ Bucket, Key, Body })),
      get: async (Key) =>
        Buffer.from(await (await client.send(new s3.GetObjectCommand({ Bucket, Key }))).Body.transformToByteArray()),
      remove: (Key) => client.send(new s3.DeleteObjectCommand({ Bucket, Key })),
      /** With the uploads that are under way. */
      async names() {
        const { Contents = [] } = await client.send(new s3.ListObjectsV2Command({ Bucket }));
        const { Uploads = [] } = await client.send(new s3.ListMultipartUploadsCommand({ Bucket }));
        return [...Contents, ...Uploads].map(({ Key }) => Key);
      },
    };
  }

  protected spawn() {
    const { accessKeyId, secretAccessKey } = this.credentials;
    const env = {
      MINIO_ROOT_USER: accessKeyId,
      MINIO_ROOT_PASSWORD: secretAccessKey,
      MINIO_UPDATE: 'off',
      MINIO_BROWSER: 'off',
      MINIO_CALLHOME_ENABLE: 'off',
      HOME: this.folder,
    };
    const args = [
      'server',
      join(this.folder, 'data'),
      '-S',
      join(this.folder, 'certs'),
      '--address',
      `${LOOPBACK}:${this.port}`,
    ];
    return spawn(MINIO.path!, args, { env, stdio: ['ignore', 'ignore', 'pipe'] });
  }

  protected isReady() {
    return fetch(`${this.options().endpoint}/minio/health/cluster`).then(
      ({ ok }) => ok,
      () => false,
    );
  }
}

export class Sshd extends Server {
  constructor() {
    super();
    for (const key of ['host', 'user']) execFileSync('ssh-keygen', ['-qt', 'ed25519', '-N', '', '-f', this.file(key)]);
  }

  file(name: string) {
    return join(this.folder, name);
  }

  get fingerprint() {
    return execFileSync('ssh-keygen', ['-lf', this.file('host.pub')], { encoding: 'utf8' }).split(' ')[1];
  }

  /** For `places`. */
  options() {
    return { fingerprint: this.fingerprint, privateKey: readFileSync(this.file('user'), 'utf8') };
  }

  get env() {
    return { TOWPATH_SFTP_FINGERPRINT: this.fingerprint, TOWPATH_SFTP_KEY_FILE: this.file('user'), SSH_AUTH_SOCK: '' };
  }

  async emptyFolder(name: string) {
    const files = filesIn(this.file(name));
    return {
      ...files,
      path: (file = '', port = this.port) => `sftp://${userInfo().username}@${LOOPBACK}:${port}${files.path(file)}`,
    };
  }

  /** With the sessions that it has started, which would live on. */
  override async kill() {
    const childrenOf = (pid) => spawnSync('pgrep', ['-P', `${pid}`], { encoding: 'utf8' }).stdout.match(/\d+/g) ?? [];
    const sessions = this.child ? childrenOf(this.child.pid).flatMap((pid) => [pid, ...childrenOf(pid)]) : [];
    if (sessions.length > 0) spawnSync('kill', ['-KILL', ...sessions]);
    await super.kill();
  }

  protected spawn() {
    // Debian's needs a folder that its service would make.
    const missing = /separation directory: (\S+)/.exec(
      spawnSync(SSHD.path!, ['-t', '-f', 'none', '-h', this.file('host')], { encoding: 'utf8' }).stderr,
    )?.[1];
    if (missing) mkdirSync(missing, { recursive: true });
    const options = [
      ...[
        `ListenAddress=${LOOPBACK}:${this.port}`,
        `AuthorizedKeysFile=${this.file('user.pub')}`,
        'AuthenticationMethods=publickey',
      ],
      ...[
        'StrictModes=no',
        'PidFile=none',
        'DisableForwarding=yes',
        'ForceCommand=internal-sftp',
        'Subsystem=sftp internal-sftp',
      ],
    ];
    return spawn(
      SSHD.path!,
      ['-De', '-f', 'none', '-h', this.file('host'), ...options.flatMap((option) => ['-o', option])],
      { stdio: ['ignore', 'ignore', 'pipe'] },
    );
  }

  protected isReady(output: string) {
    return output.includes('Server listening');
  }
}
