import { spawnSync } from 'node:child_process';
import { lchownSync, readdirSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConfigurationError } from '../jobs/errors.js';
import { copyPostgresPackage, findPostgresPackage } from './postgres-binaries.js';
import type { Command } from './processes.js';

/** How to run Postgres's programs on one folder. */
export interface Account {
  /** The folder, by the path under which those programs can reach it. */
  folder: string;
  command(program: 'initdb' | 'postgres', args: string[]): Command;
}

const UNSHARE = ['unshare', '--user', '--map-user=1000', '--map-group=1000'];

function succeeds({ argv: [program, ...args], user }: Command): boolean {
  return spawnSync(program!, args, { ...user, cwd: '/', stdio: 'ignore' }).status === 0;
}

function nobody(): { uid: number; gid: number } | undefined {
  const id = (flag: string): number => Number(spawnSync('id', [flag, 'nobody'], { encoding: 'utf8' }).stdout) | 0;
  const user = { uid: id('-u'), gid: id('-g') };
  return user.uid !== 0 && succeeds({ argv: ['true'], user }) ? user : undefined;
}

/** The folder itself comes last, so that its owner shows whether the change was finished. */
function handOver(folder: string, { uid, gid }: { uid: number; gid: number }): void {
  if (statSync(folder).uid === uid) return;
  for (const name of [...readdirSync(folder, { recursive: true, encoding: 'utf8' }), '.']) {
    lchownSync(join(folder, name), uid, gid);
  }
}

/**
 * Postgres refuses to run as root. Root therefore runs it in a user namespace, or where that is forbidden as `nobody`,
 * who is given `folder`. No user is created, and no other folder's permissions change.
 */
export function accountFor(folder: string): Account {
  let binaries = findPostgresPackage();
  const path = (program: string): string => join(binaries, 'native/bin', program);
  if (process.getuid!() !== 0) return { folder, command: (program, args) => ({ argv: [path(program), ...args] }) };

  if (succeeds({ argv: [...UNSHARE, 'test', '-x', path('postgres'), '-a', '-e', folder] })) {
    handOver(folder, { uid: 0, gid: process.getgid!() });
    return { folder, command: (program, args) => ({ argv: [...UNSHARE, path(program), ...args] }) };
  }

  const user = nobody();
  if (!user) {
    throw new ConfigurationError(
      'Postgres does not run as root, and here root can use neither `unshare --user` nor the user "nobody".\n' +
        'Run towpath as an ordinary user, or set DATABASE_URL.',
    );
  }
  const canUse = (target: string): boolean => succeeds({ argv: ['test', '-x', target], user });
  handOver(folder, user);
  if (!canUse(path('postgres'))) binaries = copyPostgresPackage(binaries, canUse(tmpdir()) ? tmpdir() : '/tmp');
  // An open descriptor leads into this one folder without passing through the private ones above it.
  const byDescriptor = process.platform === 'linux';
  if (!byDescriptor && !canUse(folder)) {
    throw new ConfigurationError(
      `Postgres does not run as root, and the user "nobody" cannot enter ${folder}.\n` +
        'Run towpath as an ordinary user, or set DATABASE_URL.',
    );
  }
  return {
    folder: byDescriptor ? '/proc/self/fd/3' : folder,
    command: (program, args) => ({ argv: [path(program), ...args], user, openFolder: folder }),
  };
}
