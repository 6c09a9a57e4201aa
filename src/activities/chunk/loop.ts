import type { ChunkStepDefinition } from '../../jobs/step.js';
import type { FinishedStep } from '../../jobs/writer.js';
import type { ChunkEntry } from '../../store/audit.js';
import { progressOf } from '../../store/checkpoints.js';
import type { Advance, Ledger } from '../../store/ledger.js';
import type { Checkpoint } from '../../store/tables.js';
import { asRecordError } from '../classify.js';
import type { StepScope } from '../step-context.js';
import { pause, type Supervision } from '../supervise.js';
import { Chunk, NeedsIsolation } from './chunk.js';
import { FailedAttempts } from './failed-attempts.js';
import { type Appetite, fillChunk } from './fill.js';
import { Halted, recover } from './recover.js';
import { hasChunkListeners, reportChunk } from './report.js';
import { Sessions } from './sessions.js';
import { Sizing } from './sizing.js';
import { Throttle } from './throttle.js';

/** Each isolated record is a savepoint, and databases slow with very many. */
const ISOLATING_CHUNK = 1000;
/** A slice lasts at least this many times as long as opening took, so that a slow reopening (gzip) stays cheap. */
const OPENING_SHARE = 20;
/** Likewise for what a reader would lose, such as a page that it must fetch again, up to `LONGEST_SLICE` milliseconds. */
const REOPENING_SHARE = 200;
const LONGEST_SLICE = 600_000;

/** One activity's share of a partition. */
export interface Slice {
  scope: StepScope & { place: Checkpoint };
  step: ChunkStepDefinition;
  ledger: Ledger;
  supervision: Supervision;
  /** For how many milliseconds it takes new chunks. */
  duration: number;
  /** The count of records read at which to stop. */
  stopAt: number;
}

/** The one chunk loop: commits chunks of one partition until it is done, or the slice's time is up. */
export class ChunkLoop {
  private sessions: Sessions | undefined;
  private readonly startedAt = Date.now();
  private openedAt = 0;
  private openingTime = 0;
  private readonly sizing: Sizing;
  private readonly throttle: Throttle;
  private readonly maxSkips: number;
  private readonly chunkSize: number | undefined;
  /** For a throttle or a listener, during which no transaction may be open. */
  private readonly waitsBetweenChunks: boolean;

  constructor(private readonly slice: Slice) {
    const { scope, step, supervision } = slice;
    const { options } = scope.run.execution;
    this.sizing = Sizing.of(scope, step.processors);
    this.throttle = new Throttle(step.throttle, scope, supervision.stopping);
    this.maxSkips = options.maxSkips ?? step.skip?.max ?? 0;
    this.chunkSize = options.chunkSize ?? step.chunkSize ?? this.throttle.chunkSize;
    this.waitsBetweenChunks = step.throttle !== undefined || hasChunkListeners(scope);
  }

  async run(): Promise<void> {
    const { ledger, supervision, stopAt } = this.slice;
    const hasWork = ({ state, itemsRead }: Checkpoint): boolean =>
      state === 'drained' || (state === 'open' && itemsRead < stopAt);
    try {
      while (hasWork(ledger.checkpoint) && (await this.untilCommitted())) {
        supervision.details = progressOf(ledger.checkpoint);
        if (!this.hasTime) break;
      }
    } finally {
      await this.sessions?.close();
    }
  }

  /** What has been read ahead is not left to the next slice, which might have to read all before it again. */
  private get hasTime(): boolean {
    return this.sessions?.ahead?.wanted !== undefined || Date.now() < this.deadline;
  }

  private get goesStraightOn(): boolean {
    return !this.waitsBetweenChunks && this.hasTime;
  }

  private get deadline(): number {
    const { duration } = this.slice;
    // Zero asks for one chunk a slice, whatever that costs.
    if (duration === 0) return this.startedAt;
    const worthwhile = Math.min((this.sessions?.input.reopeningCost?.() ?? 0) * REOPENING_SHARE, LONGEST_SLICE);
    return Math.max(this.startedAt + duration, this.openedAt + Math.max(this.openingTime * OPENING_SHARE, worthwhile));
  }

  /** Attempts one chunk until it commits or fails the step. Returns false if the slice must end before that. */
  private async untilCommitted(): Promise<boolean> {
    const { scope, step, ledger, supervision } = this.slice;
    const attempts = new FailedAttempts(step);
    while (!supervision.stopping.aborted && (await this.throttle.admit(this.chunkSize ?? 0, this.deadline))) {
      let entry: ChunkEntry;
      try {
        entry = await this.attempt(attempts);
      } catch (thrown) {
        await this.rollback();
        supervision.abandoned.throwIfAborted();
        await pause(await recover({ scope, ledger, attempts, maxSkips: this.maxSkips }, thrown), supervision.stopping);
        continue;
      }
      await reportChunk(scope, entry);
      await this.throttle.settle(entry.itemsRead);
      return true;
    }
    return false;
  }

  /** Begin, open, fill, commit. */
  private async attempt(attempts: FailedAttempts): Promise<ChunkEntry> {
    const { scope, step, ledger } = this.slice;
    const [transaction, { budgetUsed, failure }] = await ledger.begin();
    if (failure) throw new Halted(failure);
    const chunk = new Chunk(step.name, attempts, Math.max(0, this.maxSkips - budgetUsed));
    try {
      const isDrained = ledger.checkpoint.state === 'drained';
      const finished = isDrained ? await ledger.finishedStep() : undefined;
      const firstWriter = this.sessions ? undefined : await ledger.firstWriter();
      const sessions = (this.sessions ??= new Sessions(scope, step, ledger));
      sessions.enter(transaction, chunk);
      if (firstWriter) await this.open(sessions, firstWriter);
      return await this.commit(sessions, await (isDrained ? this.finish(sessions, finished) : this.fill(sessions)));
    } catch (error) {
      throw transaction.blame(chunk.halt ?? error);
    }
  }

  private async open(sessions: Sessions, firstWriter: Checkpoint['writerState']): Promise<void> {
    this.openedAt = Date.now();
    await sessions.open(firstWriter);
    this.openingTime = Date.now() - this.openedAt;
  }

  /** Reads, processes and writes. */
  private async fill(sessions: Sessions): Promise<Advance> {
    const { scope, step, ledger, stopAt } = this.slice;
    const { output, writer, chunk } = sessions;
    const exact = this.chunkSize ?? writer.chunkSize;
    const isCapped = exact === undefined && chunk.isIsolating;
    const most = Math.min(stopAt - ledger.checkpoint.itemsRead, isCapped ? ISOLATING_CHUNK : Infinity);
    const appetite: Appetite = {
      next: () => this.sizing.next({ read: chunk.read, bytes: chunk.bytes + (output.heldBytes?.() ?? 0) }, exact, most),
      following: () => (this.goesStraightOn ? this.sizing.early(exact, most - chunk.read) : 0),
    };
    return sessions.advance(await fillChunk(sessions, step.processors, appetite, scope.signal));
  }

  /** A partition's last chunk holds no records. In that of the last partition, the writer completes its output. */
  private async finish({ output }: Sessions, finished: FinishedStep | undefined): Promise<Advance> {
    if (finished) await output.finish?.(finished);
    return { state: 'done' };
  }

  private async commit({ connection, chunk }: Sessions, advance: Advance): Promise<ChunkEntry> {
    const entry = chunk.entry();
    const checkBudget = (usedBefore: number): void => {
      if (usedBefore + entry.errorsSkipped > this.maxSkips) chunk.stop(chunk.overBudget(this.maxSkips - usedBefore));
    };
    try {
      await connection.leave();
      const goesOn = advance.state !== 'done' && this.goesStraightOn;
      await this.slice.ledger.commit(advance, entry.itemsRead > 0 ? entry : undefined, checkBudget, goesOn);
      chunk.forget(Infinity);
      return entry;
    } catch (error) {
      // A deferred constraint fails only now, and names no record.
      const isDeferred = !chunk.halt && !chunk.isIsolating && asRecordError(error) !== error;
      throw isDeferred ? new NeedsIsolation() : error;
    }
  }

  /** Whatever was read or written is forgotten with the transaction: the next attempt opens at the checkpoint. */
  private async rollback(): Promise<void> {
    const { sessions } = this;
    this.sessions = undefined;
    sessions?.connection.cut();
    await this.slice.ledger.rollback(() => sessions?.output.holdsConnection?.() && sessions.output.flush());
    await sessions?.close();
  }
}
