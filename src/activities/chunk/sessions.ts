import type { StepConnection } from '../../databases/step-connection.js';
import type { Transaction } from '../../databases/transaction.js';
import type { StepContext } from '../../jobs/context.js';
import { DataSourceError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { ReadSession } from '../../jobs/reader.js';
import { type ChunkStepDefinition, provide } from '../../jobs/step.js';
import type { Writer, WriteSession } from '../../jobs/writer.js';
import type { Advance } from '../../store/ledger.js';
import type { Checkpoint } from '../../store/tables.js';
import { idempotencyKey, type StepAccess, stepAccess, type StepScope } from '../step-context.js';
import type { Chunk } from './chunk.js';

const nothing = (): Promise<void> => Promise.resolve();
const NO_INPUT: ReadSession<unknown> = { read: () => Promise.resolve(undefined), cursor: () => null, close: nothing };
export const NO_OUTPUT: WriteSession<unknown> = { write: nothing, flush: nothing, close: nothing };

/** A step's reader and writer, open at a checkpoint. They serve chunk after chunk, until one is rolled back. */
export class Sessions {
  readonly connection: StepConnection;
  input = NO_INPUT;
  output = NO_OUTPUT;
  writer!: Writer<unknown>;
  chunk!: Chunk;
  private readerKind = '';
  private readonly contextOf: StepAccess['contextOf'];
  private readonly context: StepContext;

  constructor(
    private readonly scope: StepScope,
    private readonly step: ChunkStepDefinition,
  ) {
    ({ connection: this.connection, contextOf: this.contextOf } = stepAccess(scope));
    this.context = this.contextOf('processor');
  }

  /** Goes on with a new chunk, in a new transaction. */
  enter(transaction: Transaction, chunk: Chunk): void {
    this.connection.enter(transaction);
    this.chunk = chunk;
  }

  async open(checkpoint: Checkpoint, note: (text: string) => void): Promise<void> {
    const { connection, contextOf, scope } = this;
    const [reading, writing] = [contextOf('reader'), contextOf('writer')];
    const { job, identity, dryRun } = scope.run.execution;
    const { cursor, writerState, spec, state } = checkpoint;
    const reader = await provide(this.step.reader, reading, 'reader');
    await connection.adopt('reader');
    this.readerKind = reader.kind;
    this.writer = await provide(this.step.writer, writing, 'writer');
    await connection.adopt('writer');
    this.assertSameKind(cursor.kind, reader.kind);
    // What went into a table stays there, so any writer but a file's may go on from it.
    const wasFile = writerState.value !== undefined && writerState.effects !== 'transaction';
    if (wasFile || this.writer.effects === 'file') this.assertSameKind(writerState.kind, this.writer.kind);

    if (state === 'open') {
      this.input = await reader.open({
        cursor: cursor.value,
        partition: spec.value,
        step: reading,
        sql: connection.sql('reader'),
        note,
      });
    }
    this.output = await this.writer.open({
      state: writerState.value,
      stepKey: sha256(job, identity, this.step.name).slice(0, 16),
      dryRun,
      step: writing,
      sql: connection.sql('writer'),
      note,
      isBadRecord: (error) =>
        !this.chunk.halt && !scope.signal.aborted && this.chunk.attempts.judge(error).kind === 'bad-record',
      refuse: (ordinal, error) => this.chunk.refuse(ordinal, error),
      contextFor: (ordinals) => this.keyed(writing, 'write', () => ordinals),
    });
  }

  /** What to commit with the chunk, so that another session can go on from it. */
  async advance(checkpoint: Checkpoint, hasEnded: boolean): Promise<Advance> {
    const { input, output, writer, chunk } = this;
    const remaining = input.remaining?.() ?? NaN;
    return {
      state: !hasEnded ? 'open' : output.finish ? 'drained' : 'done',
      cursor: { kind: this.readerKind, value: input.cursor() },
      writerState: { kind: writer.kind, effects: writer.effects, value: await output.checkpoint?.() },
      estimate: Number.isFinite(remaining)
        ? Math.round(checkpoint.itemsRead + chunk.read + remaining)
        : checkpoint.estimate,
    };
  }

  contextFor(ordinal: () => number): StepContext {
    return this.keyed(this.context, 'process', () => [ordinal()]);
  }

  async close(): Promise<void> {
    this.connection.cut();
    const closed = await Promise.allSettled([this.input.close(), this.output.close()]);
    for (const result of closed) {
      if (result.status === 'rejected')
        this.context.log.warn('Closing a reader or writer failed', { error: result.reason });
    }
  }

  /** The key is a hash of the very records, so no change of chunk size or input can give it to others. Few ask for it. */
  private keyed(context: StepContext, use: string, ordinals: () => readonly number[]): StepContext {
    const { chunk } = this;
    const { place } = this.scope;
    return {
      ...context,
      get idempotencyKey() {
        return idempotencyKey(
          place,
          place.partition,
          use,
          ordinals().map((ordinal) => chunk.identity(ordinal)),
        );
      },
    };
  }

  private assertSameKind(stored: string | undefined, kind: string): void {
    if (stored === undefined || stored === kind) return;
    throw new DataSourceError(
      `Step "${this.step.name}" was begun with a ${stored}, and cannot go on with a ${kind}. Put the ${stored} back, or pass --from-start.`,
    );
  }
}
