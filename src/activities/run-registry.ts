import { NotFoundError } from '../jobs/errors.js';
import { describeProgress } from '../jobs/progress.js';
import { executionByRequest, runningAmong } from '../store/executions.js';
import { currentProgress } from '../store/progress.js';
import type { Dependencies } from './dependencies.js';
import { ActiveRun } from './active-run.js';

const SWEEP = 1000;
/** A terminated workflow tells nobody, so a run that has brought no work for this long is let go. */
const IDLE_LIMIT = 60_000;
/** In one query. The rest have their turn as these end. */
const MOST_ASKED = 500;

interface Entry {
  run: ActiveRun;
  users: number;
  usedAt: number;
  loggedAt: number;
  hasEnded: boolean;
}

/** The runs that this worker takes part in. It logs their progress, and disposes of each when its work here ends. */
export class RunRegistry {
  private readonly entries = new Map<string, Entry>();
  private readonly timer: NodeJS.Timeout;
  private sweeping: Promise<void> | undefined;

  constructor(private readonly deps: Dependencies) {
    const sweep = (): void => void (this.sweeping ??= this.sweep().finally(() => (this.sweeping = undefined)));
    this.timer = setInterval(sweep, Math.min(SWEEP, deps.progressInterval)).unref();
  }

  /** `isLast` says that the execution will have ended when `work` has. */
  async use<T>(requestId: string, work: (run: ActiveRun) => Promise<T>, isLast = false): Promise<T> {
    const entry = this.entries.get(requestId) ?? (await this.load(requestId));
    entry.users++;
    try {
      return await work(entry.run);
    } finally {
      entry.users--;
      entry.usedAt = Date.now();
      entry.hasEnded ||= isLast;
      if (entry.hasEnded) await this.release(requestId, entry);
    }
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.sweeping;
    for (const [requestId, entry] of this.entries) await this.release(requestId, entry);
  }

  private async load(requestId: string): Promise<Entry> {
    const execution = await executionByRequest(this.deps.store, requestId);
    if (!execution) {
      throw new NotFoundError(
        "This worker's database does not know this run. All workers on a task queue must use the same database.",
      );
    }
    const now = Date.now();
    const entry = this.entries.get(requestId) ?? {
      run: new ActiveRun(this.deps, execution),
      users: 0,
      usedAt: now,
      loggedAt: now,
      hasEnded: false,
    };
    this.entries.set(requestId, entry);
    return entry;
  }

  private async release(requestId: string, entry: Entry): Promise<void> {
    if (entry.users > 0 || this.entries.get(requestId) !== entry) return;
    this.entries.delete(requestId);
    await entry.run.dispose();
  }

  private async sweep(): Promise<void> {
    // An outage is reported by the activities that it holds up.
    for (const entry of this.entries.values())
      if (entry.users > 0) await this.logProgress(entry).catch(() => undefined);
    await this.releaseEnded().catch(() => undefined);
  }

  private async logProgress(entry: Entry): Promise<void> {
    if (Date.now() - entry.loggedAt < this.deps.progressInterval - SWEEP / 10) return;
    entry.loggedAt = Date.now();
    const { execution, log } = entry.run;
    const progress = await currentProgress(this.deps.store, execution);
    for (const part of progress ? (progress.parts ?? [progress]) : []) {
      if (execution.plan.find(({ name }) => name === part.step)?.kind === 'chunk')
        log.info(describeProgress(part), { event: 'progress', ...part });
    }
  }

  private async releaseEnded(): Promise<void> {
    for (const [requestId, entry] of this.entries)
      if (Date.now() - entry.usedAt > IDLE_LIMIT) await this.release(requestId, entry);
    const unused = [...this.entries].filter(([, { users }]) => users === 0).slice(0, MOST_ASKED);
    if (unused.length === 0) return;
    const running = await runningAmong(
      this.deps.store,
      unused.map(([, { run }]) => run.execution.id),
    );
    for (const [requestId, entry] of unused)
      if (!running.has(entry.run.execution.id)) await this.release(requestId, entry);
  }
}
