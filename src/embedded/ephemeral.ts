import { lstatSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { releaseLease } from './leases.js';
import { isRunning, ownTag } from './processes.js';

const PREFIX = 'towpath-ephemeral-';

/** Removes a throwaway folder whose servers have stopped. */
export function removeEphemeralHome(home: string): void {
  rmSync(home, { recursive: true, force: true, maxRetries: 5 });
}

/** Nobody comes back to the throwaway servers of a killed command, so the next such command clears them away. */
async function sweep(): Promise<void> {
  for (const name of readdirSync(tmpdir()).filter((entry) => entry.startsWith(PREFIX))) {
    const home = join(tmpdir(), name);
    if (isRunning(name.slice(PREFIX.length).split('-')[0]!)) continue;
    try {
      const stats = lstatSync(home);
      if (!stats.isDirectory() || stats.uid !== process.getuid!()) continue;
      await releaseLease(home);
      removeEphemeralHome(home);
    } catch {
      // Another command is sweeping it too, or it is of a newer format. Neither concerns this run.
    }
  }
}

/** A new private folder in the system's temporary folder, named for this process. */
export async function createEphemeralHome(): Promise<string> {
  await sweep();
  return mkdtempSync(join(tmpdir(), `${PREFIX}${ownTag()}-`));
}
