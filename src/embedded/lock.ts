import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigurationError } from '../jobs/errors.js';
import { isRunning, ownTag, pidOf, until } from './processes.js';

const PATIENCE_MS = 5 * 60_000;
const NOTICE_AFTER_MS = 10_000;

const ownerOf = (ticket: string): string => ticket.split('.')[0]!;

/**
 * Runs `work` while no other caller, in this process or another, does so for `home`.
 *
 * The lock is a folder that holds one file, named for its owner. A rename onto it succeeds only while it is empty, and
 * removing a dead owner's file can never remove a live one's. So a killed owner is replaced at once and a slow one
 * never, which a lock that expires by age cannot offer.
 */
export async function withLock<T>(home: string, work: () => Promise<T>, onNotice?: (text: string) => void): Promise<T> {
  const lock = join(home, 'lock');
  const ticket = `${ownTag()}.${randomUUID()}`;
  const bid = join(home, `lock-${ticket}`);
  let holder = '';

  const take = (): boolean => {
    try {
      renameSync(bid, lock);
      return true;
    } catch (error) {
      if (!['ENOTEMPTY', 'EEXIST'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
    for (const other of readdirSync(lock)) {
      if (isRunning(ownerOf(other))) holder = other;
      else rmSync(join(lock, other), { force: true });
    }
    return false;
  };

  try {
    mkdirSync(bid);
    writeFileSync(join(bid, ticket), '');
    if (!(await until(take, NOTICE_AFTER_MS))) {
      onNotice?.(`Waiting for process ${pidOf(holder)}, which is starting or stopping the local servers.`);
      if (!(await until(take, PATIENCE_MS))) {
        throw new ConfigurationError(
          `Process ${pidOf(holder)} has kept the local servers in ${home} locked for minutes. Resume or end it, and try again.`,
        );
      }
    }
    for (const name of readdirSync(home)) {
      const bidder = /^lock-(\d+_\w+)\./.exec(name)?.[1];
      if (bidder && !isRunning(bidder)) rmSync(join(home, name), { recursive: true, force: true });
    }
    return await work();
  } finally {
    rmSync(bid, { recursive: true, force: true });
    rmSync(join(lock, ticket), { force: true });
  }
}
