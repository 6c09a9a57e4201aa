import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const LOOK_EVERY = 100;

function stateOf(path: string): { mark: string; changedAt: number } {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return { mark: `${ino} ${size} ${mtimeMs}`, changedAt: ctimeMs };
  } catch {
    return { mark: 'missing', changedAt: 0 };
  }
}

/**
 * Watches files that were read after it was made. It polls, which also works in mounted folders, for files that do not
 * exist yet, and with editors that save by renaming.
 */
export class Changes {
  private readonly since = Date.now();
  private readonly marks = new Map<string, string>();

  get paths(): string[] {
    return [...this.marks.keys()];
  }

  add(path: string): void {
    if (this.marks.has(path)) return;
    const { mark, changedAt } = stateOf(path);
    // It may have changed between its reading and now. A time in the future is only another machine's clock.
    this.marks.set(path, changedAt > this.since && changedAt <= Date.now() + 1 ? 'stale' : mark);
  }

  /** The first path to change, or nothing once `signal` has aborted. */
  async next(signal: AbortSignal): Promise<string | undefined> {
    while (!signal.aborted) {
      for (const [path, mark] of this.marks) if (stateOf(path).mark !== mark) return path;
      await sleep(LOOK_EVERY, undefined, { signal }).catch(() => undefined);
    }
    return undefined;
  }
}
