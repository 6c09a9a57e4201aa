import { randomUUID } from 'node:crypto';
import type { FileEntryWithStats, SFTPWrapper, Stats } from 'ssh2';
import { DataSourceError } from '../../jobs/errors.js';
import type { PlaceOptions } from '../../jobs/places.js';
import { randomId } from '../output.js';
import type { Delivery, Entry, Storage, Version } from '../remote/storage.js';
import { type Callback, Connection } from './connection.js';
import { appenderOf, type Explain, rangesOf } from './files.js';

const [NO_SUCH_FILE, DENIED] = [2, 3];
/** A file's time has whole seconds, so one that is this new can change again unseen. */
const TICK = 2000;
/** In a draft: the finished file, which only has to be given its name. */
const READY = 'ready';

const codeOf = (error: unknown): unknown => (error as { code?: unknown }).code;

export class SftpStorage implements Storage {
  readonly isCollectedFrom = true;

  constructor(
    private readonly origin: string,
    private readonly options: PlaceOptions,
  ) {}

  urlOf(key: string): string {
    return `sftp://${this.origin}/${key}`;
  }

  async look(key: string): Promise<Version | 'folder' | undefined> {
    const stats = await this.ifPresent<Stats>(key, (sftp, path, done) => sftp.stat(path, done));
    if (!stats) return undefined;
    if (stats.isDirectory()) return 'folder';
    const { size, mtime } = stats;
    return {
      size,
      stamp: Math.abs(Date.now() - mtime * 1000) < TICK ? randomUUID() : `${size}:${mtime}`,
      sighting: { version: `${size}:${mtime}`, arrivedAt: mtime * 1000 },
      open: async () => rangesOf(await this.connection(), pathOf(key), this.urlOf(key), stats, this.explaining(key)),
    };
  }

  async entries(folder: string): Promise<Entry[]> {
    const entries: Entry[] = [];
    const found = await this.ifPresent<FileEntryWithStats[]>(folder, (sftp, path, done) => sftp.readdir(path, done));
    for (const { filename: name, attrs } of found ?? []) {
      // A link to a folder could lead in a circle.
      const target = attrs.isSymbolicLink() ? await this.look(folder + name) : attrs;
      if (typeof target === 'object' && !/^\.\.?$|\//.test(name))
        entries.push({ name, isFolder: attrs.isDirectory(), size: target.size });
    }
    return entries;
  }

  async makeFolder(folder: string): Promise<void> {
    if ((await this.look(folder)) === 'folder') return;
    const parent = folder.replace(/[^/]*\/$/, '');
    if (parent) await this.makeFolder(parent);
    await this.ask(folder, (sftp, path, done) => sftp.mkdir(path, done)).catch(async (error: unknown) => {
      if ((await this.look(folder)) !== 'folder') throw error;
    });
  }

  async create(key: string): ReturnType<typeof appenderOf> {
    return appenderOf(await this.connection(), pathOf(key), this.explaining(key));
  }

  /** The plain request refuses a name that is taken. */
  async move(from: string, to: string): Promise<boolean> {
    await this.makeFolder(to.replace(/[^/]*$/, ''));
    await this.ask(to, (sftp, path, done) => sftp.rename(pathOf(from), path, done));
    return true;
  }

  async remove(keys: string[]): Promise<void> {
    await Promise.all(keys.map((key) => this.ifPresent(key, (sftp, path, done) => sftp.unlink(path, done))));
  }

  async removeFolder(folder: string): Promise<void> {
    await this.ask(folder, (sftp, path, done) => sftp.rmdir(path, done)).catch((error: unknown) => {
      if (!(error instanceof DataSourceError)) throw error;
    });
  }

  /**
   * A partner may collect the file at once, and must not get it again. So all that it could be made from again is
   * removed before it takes its name, and whoever finds neither that nor the finished file knows that it has.
   */
  async deliver(key: string, delivery: Delivery): Promise<boolean> {
    const { draft } = delivery;
    if (!(await this.look(draft + READY)) && !(await this.stage(delivery))) return false;
    await delivery.removeSegments();
    await this.remove((await this.entries(draft)).flatMap(({ name }) => (name === READY ? [] : draft + name)));
    return this.rename(draft + READY, key);
  }

  private async stage({ draft, content, isWhole, signal }: Delivery): Promise<boolean> {
    if (!content) return false;
    const staged = `${draft}${randomId()}.joined`;
    const file = await this.create(staged);
    try {
      for await (const block of content()) {
        signal.throwIfAborted();
        await file.append(block);
      }
      await file.finish();
      // Another owner removes the segments first, and then every staged file that it sees.
      return (await isWhole()) && (await this.rename(staged, draft + READY));
    } finally {
      await file.close();
      await this.remove([staged]).catch(() => undefined);
    }
  }

  /** False if `from` is gone. */
  private async rename(from: string, to: string): Promise<boolean> {
    const replaces = (await this.connection()).offers('posix-rename@openssh.com');
    if (!replaces && (await this.look(from))) await this.remove([to]);
    return this.ask(to, (sftp, path, done) =>
      sftp[replaces ? 'ext_openssh_rename' : 'rename'](pathOf(from), path, done),
    ).then(
      () => true,
      async (error: Error) =>
        error instanceof DataSourceError && !(await this.look(from)) ? false : Promise.reject(error),
    );
  }

  private connection(): Promise<Connection> {
    return Connection.to(this.origin, this.options);
  }

  private async ask<T = void>(
    key: string,
    request: (sftp: SFTPWrapper, path: string, done: Callback<T>) => unknown,
  ): Promise<T> {
    return this.explaining(key)((await this.connection()).ask<T>((sftp, done) => request(sftp, pathOf(key), done)));
  }

  private ifPresent<T = void>(
    key: string,
    request: (sftp: SFTPWrapper, path: string, done: Callback<T>) => unknown,
  ): Promise<T | undefined> {
    return this.ask<T | undefined>(key, (sftp, path, done) =>
      request(sftp, path, (error, result) => (error && codeOf(error) === NO_SUCH_FILE ? done() : done(error, result))),
    );
  }

  private explaining(key: string): Explain {
    return (work) =>
      work.catch((error: Error) => {
        if (typeof codeOf(error) !== 'number') throw error;
        const way =
          codeOf(error) === DENIED ? 'Have the account given the right' : "Check the path and the server's free space";
        throw new DataSourceError(
          `Cannot use ${this.urlOf(key)}: the server says "${error.message}". ${way}, and run again to resume.`,
        );
      });
  }
}

/** `~/` is the folder in which the account starts. */
function pathOf(key: string): string {
  return (key.startsWith('~/') ? `.${key.slice(1)}` : `/${key}`).replace(/(?<=.)\/$/, '');
}
