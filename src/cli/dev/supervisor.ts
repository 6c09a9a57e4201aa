import { dirname, relative, resolve } from 'node:path';
import { DEFAULT_FILES } from '../config/load.js';
import { ENV_FILE, loadEnvFile } from '../env-file.js';
import { interruption } from '../signals.js';
import { print, say } from '../terminal/output.js';
import { Changes } from './changes.js';
import { HeldServers } from './held-servers.js';
import type { DevFlags } from './messages.js';
import { holdPagePort } from './page-port.js';
import { WorkerProcess } from './worker-process.js';

/**
 * Runs a worker until Ctrl-C, and a new one whenever a file that it has read changes. The old one goes first, even if
 * the new one turns out broken: code that has been edited away must not take another job.
 */
export async function supervise(flags: DevFlags): Promise<void> {
  // Each worker reads `.env` afresh.
  const env = { ...process.env };
  loadEnvFile();
  const interrupted = interruption('Handing work over at the next chunk.');
  const servers = new HeldServers(flags.ephemeral);
  const roots = [ENV_FILE, ...(flags.config === undefined ? DEFAULT_FILES : [flags.config])].map((file) =>
    resolve(file),
  );
  let shown: string | undefined;
  let worker: WorkerProcess | undefined;
  const page = await holdPagePort(flags.port, (socket) => worker?.receive(socket));
  let known: string[] = [];
  /** The last failure, if only a folder has changed since. That is mostly no attempt to mend it. */
  let unmended: string | undefined;

  const onReady = (facts: string, jobs: string): void => {
    if (facts === shown) print(`Reloaded. Jobs: ${jobs}`);
    else
      print(`${facts}\nJobs      ${jobs}\n\nReady. Run jobs from another terminal in this folder. Ctrl-C ends this.`);
    shown = facts;
  };

  try {
    while (!interrupted.aborted) {
      const changes = new Changes();
      roots.forEach((path) => changes.add(path));
      worker = new WorkerProcess({ flags, pageUrl: page.url, isReload: shown !== undefined }, env, {
        onFile: (path) => changes.add(path),
        onNeed: (wanted) => servers.addresses(wanted),
        onReady,
      });
      const gone = new AbortController();
      void worker.ended.then(() => gone.abort());
      let changed = await changes.next(AbortSignal.any([interrupted, gone.signal]));

      if (changed === undefined && !interrupted.aborted) {
        const { status, text } = await worker.ended;
        if (shown === undefined) {
          say(text);
          process.exitCode = status;
          return;
        }
        if (text !== unmended) say(`${text}\nThe servers stay up, and jobs wait until you save a change.`);
        // A load that fails has not met all its files, and may lack one that is yet to be written.
        const files = new Set([...known, ...changes.paths]);
        for (const path of files) changes.add(path);
        for (const path of files) changes.add(dirname(path));
        changed = await changes.next(interrupted);
        known = [...files];
        unmended = changed !== undefined && !files.has(changed) ? text : undefined;
      } else [known, unmended] = [changes.paths, undefined];

      if (changed !== undefined && unmended === undefined) say(`${relative('', changed)} has changed. Reloading.`);
      await worker.stop();
    }
  } finally {
    page.release();
    await servers.release();
  }
}
