import { capped, storable } from '../../jobs/failure.js';
import { retryDelay } from '../../jobs/policies.js';
import type { Failure } from '../../jobs/result.js';
import type { ChunkStepDefinition } from '../../jobs/step.js';
import type { ChunkEntry } from '../../store/audit.js';
import { progressOf } from '../../store/checkpoints.js';
import { DryLedger } from '../../store/dry-ledger.js';
import type { Advance, Ledger } from '../../store/ledger.js';
import { MORE_NOTES } from '../../store/step-executions.js';
import type { Checkpoint } from '../../store/tables.js';
import { Judged } from '../boundary.js';
import { asRecordError } from '../classify.js';
import type { StepScope } from '../step-context.js';
import { pause, type Supervision } from '../supervise.js';
import { Chunk, NeedsIsolation, RecordFailure } from './chunk.js';
import { failureOf } from './failure.js';
import { fillChunk } from './fill.js';
import { reportChunk, reportRetry } from './report.js';
import { Sessions } from './sessions.js';
import { Sizing } from './sizing.js';
import { Throttle } from './throttle.js';
import { FailedAttempts } from './failed-attempts.js';

const MAX_NOTES = 100;
/** Each isolated record is a subtransaction, and Postgres slows with very many. */
const ISOLATING_CHUNK = 1000;
/** A slice lasts at least this many times as long as opening took, so that a slow reopening (gzip) stays cheap. */
const OPENING_SHARE = 20;

/** Another partition has failed the step. */
class Halted extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

/** The one chunk loop: commits chunks of one partition until it is done, or the slice's time is up. */
export class ChunkLoop {
  private sessions: Sessions | undefined;
  private deadline: number;
  private readonly sizing: Sizing;
  private readonly throttle: Throttle;
  private readonly maxSkips: number;
  private readonly chunkSize: number | undefined;

  constructor(
    private readonly scope: StepScope & { place: Checkpoint },
    private readonly step: ChunkStepDefinition,
    private readonly ledger: Ledger,
    private readonly supervision: Supervision,
    /** The count of records read at which to stop. */
    private readonly stopAt: number,
  ) {
    const { execution, deps } = scope.run;
    this.deadline = execution.dryRun ? Infinity : Date.now() + deps.sliceDuration;
    this.sizing = Sizing.of(
      scope,
      Math.max(1, ...step.processors.map(({ concurrency }) => (concurrency > 1 ? concurrency * 4 : 1))),
    );
    this.throttle = new Throttle(step.throttle, scope, supervision.stopping);
    this.maxSkips = execution.options.maxSkips ?? step.skip?.max ?? 0;
    this.chunkSize = execution.options.chunkSize ?? step.chunkSize ?? this.throttle.chunkSize;
  }

  async run(): Promise<void> {
    const { ledger, supervision } = this;
    const hasWork = (): boolean =>
      ledger.checkpoint.state === 'drained' ||
      (ledger.checkpoint.state === 'open' && ledger.checkpoint.itemsRead < this.stopAt);
    try {
      while (hasWork() && !supervision.stopping.aborted && (await this.commitChunk())) {
        supervision.details = progressOf(ledger.checkpoint);
        if (Date.now() >= this.deadline) break;
      }
    } finally {
      await this.sessions?.close();
    }
  }

  /** Tries one chunk until it commits or fails the step. Returns false if the slice must end before that. */
  private async commitChunk(): Promise<boolean> {
    const { ledger, scope, step, supervision } = this;
    const tries = new FailedAttempts(step);
    let isIsolating = false;
    for (;;) {
      if (!(await this.throttle.admit(this.chunkSize ?? 0, this.deadline))) return false;
      let entry: ChunkEntry;
      try {
        entry = await this.attempt(tries, isIsolating);
      } catch (thrown) {
        await this.rollback();
        supervision.abandoned.throwIfAborted();
        if (thrown instanceof Halted) throw new Judged(thrown.failure);
        ledger.checkpoint.rollbacks++;
        const record = thrown instanceof RecordFailure ? thrown : undefined;
        const error = record ? record.cause : thrown;
        const verdict = tries.judge(error, record?.reject.ordinal);
        if (thrown instanceof NeedsIsolation) {
          isIsolating = true;
          continue;
        }
        if (verdict.kind === 'infrastructure') throw error;
        const attempt =
          verdict.kind === 'transient' && !record?.isOverBudget ? tries.count(verdict, record?.reject.ordinal) : 0;
        if (verdict.kind !== 'transient' || attempt === 0 || attempt >= verdict.policy.maxAttempts) {
          const failure = failureOf(thrown, step.name, { maxSkips: this.maxSkips, attempts: attempt });
          throw new Judged(await ledger.fail(failure, record?.reject), error, { record: record?.reject });
        }
        ledger.checkpoint.retries++;
        await ledger.saveAttempts();
        await reportRetry(scope, attempt, error);
        await pause(retryDelay(verdict.policy, attempt), supervision.stopping);
        if (supervision.stopping.aborted) return false;
        continue;
      }
      await reportChunk(scope, entry);
      await this.throttle.settle(entry.itemsRead);
      return true;
    }
  }

  private async attempt(tries: FailedAttempts, isIsolating: boolean): Promise<ChunkEntry> {
    const { ledger } = this;
    const [transaction, { budgetUsed, failure }] = await ledger.begin();
    if (failure) throw new Halted(failure);
    const chunk = new Chunk(this.step.name, tries, Math.max(0, this.maxSkips - budgetUsed), isIsolating);
    try {
      const isNew = !this.sessions;
      const sessions = (this.sessions ??= new Sessions(this.scope, this.step));
      sessions.enter(transaction, chunk);
      if (isNew) await this.open(sessions);
      const advance = await this.fill(sessions);
      const entry = chunk.entry();
      const checkBudget = (usedBefore: number): void => {
        if (usedBefore + entry.errorsSkipped > this.maxSkips) chunk.stop(chunk.overBudget(this.maxSkips - usedBefore));
      };
      const commit = (): Promise<void> => ledger.commit(advance, entry.itemsRead > 0 ? entry : undefined, checkBudget);
      await sessions.link.rooms
        .leave()
        .then(commit)
        .catch((error: unknown) => {
          // A deferred constraint fails only now, and names no record.
          const isDeferred = !chunk.halt && !isIsolating && asRecordError(error) !== error;
          throw isDeferred ? new NeedsIsolation() : error;
        });
      return entry;
    } catch (error) {
      throw transaction.blame(chunk.halt ?? error);
    }
  }

  private async open(sessions: Sessions): Promise<void> {
    const started = Date.now();
    await sessions.open(this.ledger.checkpoint, (text) => this.note(text));
    // Zero asks for one chunk a slice, whatever that costs.
    if (this.scope.run.deps.sliceDuration === 0) return;
    this.deadline = Math.max(this.deadline, started + (Date.now() - started) * OPENING_SHARE);
  }

  private async fill(sessions: Sessions): Promise<Advance> {
    const { ledger, scope } = this;
    const { input, output, writer, chunk } = sessions;
    const { itemsRead, estimate, state } = ledger.checkpoint;
    if (ledger instanceof DryLedger) {
      ledger.forgetsChunks = writer.locksRows ?? false;
      if (ledger.hasForgotten)
        this.note(
          'This dry run rolled back part of its work early, so a chunk may not have seen what those before it wrote.',
        );
    }
    const isFinished = ledger instanceof DryLedger || !output.finish;
    if (state === 'drained') {
      if (!isFinished) await output.finish?.();
      return { state: 'done' };
    }

    const exact = this.chunkSize ?? writer.chunkSize;
    const most = Math.min(
      this.stopAt - itemsRead,
      exact === undefined && chunk.isIsolating ? ISOLATING_CHUNK : Infinity,
    );
    const wanted = (): number =>
      this.sizing.next({ read: chunk.read, bytes: chunk.bytes + (output.heldBytes?.() ?? 0) }, exact, most);
    const hasEnded = await fillChunk(sessions, this.step.processors, wanted, scope.signal);
    const remaining = input.remaining?.();
    return {
      state: !hasEnded ? 'open' : isFinished ? 'done' : 'drained',
      cursor: { kind: sessions.readerKind, value: input.cursor() },
      writerState: { kind: writer.kind, effects: writer.effects, value: await output.checkpoint?.() },
      estimate:
        remaining !== undefined && Number.isFinite(remaining)
          ? Math.round(itemsRead + chunk.read + remaining)
          : estimate,
    };
  }

  /** Whatever was read or written is forgotten with the transaction: the next try opens at the checkpoint. */
  private async rollback(): Promise<void> {
    const { sessions, ledger } = this;
    this.sessions = undefined;
    // Ending a COPY costs a dry run less than losing its connection, and with it all its earlier chunks.
    if (ledger instanceof DryLedger && sessions?.output.holdsConnection?.())
      await sessions.output.flush().catch(() => undefined);
    sessions?.link.rooms.cut();
    await ledger.rollback();
    await sessions?.close();
  }

  private note(text: string): void {
    const { notes } = this.ledger.checkpoint;
    const note = storable(capped(text, 1000));
    if (notes.includes(note)) return;
    if (notes.length < MAX_NOTES) notes.push(note);
    else if (notes.length === MAX_NOTES) notes.push(MORE_NOTES);
    this.scope.base.log.info(note, { event: 'note' });
  }
}
