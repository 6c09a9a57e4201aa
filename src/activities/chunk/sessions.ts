import type { StepConnection } from '../../databases/step-connection.js';
import type { Transaction } from '../../databases/transaction.js';
import { readerOf, writerOf } from '../../jobs/compose.js';
import type { StepContext } from '../../jobs/context.js';
import { DataSourceError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { Repeat } from '../../jobs/policies.js';
import type { ReadSession } from '../../jobs/reader.js';
import type { ChunkStepDefinition } from '../../jobs/step.js';
import type { Writer, WriteSession } from '../../jobs/writer.js';
import type { Advance, Ledger } from '../../store/ledger.js';
import type { Checkpoint } from '../../store/tables.js';
import { sourceAccess } from '../sources.js';
import { idempotencyKey, type StepAccess, stepAccess, type StepScope } from '../step-context.js';
import type { Chunk } from './chunk.js';
import { addNote } from './notes.js';
import { ReadAhead } from './read-ahead.js';
import { repeater } from './repeat-call.js';

const nothing = (): Promise<void> => Promise.resolve();
const NO_INPUT: ReadSession<unknown> = { read: () => Promise.resolve(undefined), cursor: () => null, close: nothing };
export const NO_OUTPUT: WriteSession<unknown> = { write: nothing, flush: nothing, close: nothing };

/** A step's reader and writer, open at a checkpoint. They serve chunk after chunk, until one is rolled back. */
export class Sessions {
  readonly connection: StepConnection;
  readonly repeat: Repeat;
  input = NO_INPUT;
  /** The same, if it may be read ahead. */
  ahead: ReadAhead | undefined;
  output = NO_OUTPUT;
  writer!: Writer<unknown>;
  chunk!: Chunk;
  private readerKind = '';
  private readonly contextOf: StepAccess['contextOf'];
  private readonly context: StepContext;

  constructor(
    private readonly scope: StepScope,
    private readonly step: ChunkStepDefinition,
    private readonly ledger: Ledger,
  ) {
    ({ connection: this.connection, contextOf: this.contextOf } = stepAccess(scope));
    this.context = this.contextOf('processor');
    this.repeat = repeater(scope, ledger, step.skip, () => !!this.chunk.halt);
  }

  /** Goes on with a new chunk, in a new transaction. */
  enter(transaction: Transaction, chunk: Chunk): void {
    this.connection.enter(transaction);
    this.chunk = chunk;
  }

  /** Opens reader and writer at the checkpoint. */
  async open(firstWriter: Checkpoint['writerState']): Promise<void> {
    const { connection, contextOf, scope, ledger, repeat } = this;
    const [reading, writing] = [contextOf('reader'), contextOf('writer')];
    const { job, identity, dryRun } = scope.run.execution;
    const { cursor, writerState, spec, state, partition, itemsRead, result, instanceId, round } = ledger.checkpoint;
    const note = (text: string): void => addNote(ledger, scope.base.log, text);
    const reader = await readerOf(this.step, reading);
    await connection.adopt('reader');
    this.readerKind = reader.kind;
    this.writer = await writerOf(this.step, writing);
    await connection.adopt('writer');
    this.assertSameKind(cursor.kind, reader.kind);
    // What went into a table stays there, so any writer may go on from it, unless either has something to finish.
    const wasFile = firstWriter.value !== undefined && firstWriter.effects !== 'transaction';
    if (wasFile || firstWriter.finishes || this.writer.effects === 'file')
      this.assertSameKind(firstWriter.kind, this.writer.kind);

    if (state === 'open' && !spec.isEmpty) {
      this.input = await reader.open({
        cursor: cursor.value,
        partition: spec.value,
        step: reading,
        sql: connection.sql('reader'),
        source: (...wanted) => sourceAccess(scope, ...wanted),
        note,
        repeat,
      });
      if (reader.paths) this.input = this.ahead = new ReadAhead(this.input);
    }
    this.output = await this.writer.open({
      state: writerState.kind === this.writer.kind ? writerState.value : undefined,
      summary: itemsRead > 0 ? (result.summary ?? {}) : undefined,
      stepKey: sha256(job, identity, this.step.name).slice(0, 16),
      partition: spec.value === undefined ? undefined : partition,
      dryRun,
      step: writing,
      sql: connection.sql('writer'),
      note,
      repeat,
      isBadRecord: (error) =>
        !this.chunk.halt && !scope.signal.aborted && this.chunk.attempts.judge(error).kind === 'bad-record',
      refuse: (ordinal, error) => this.chunk.refuse(ordinal, error),
      filter: (ordinal) => this.chunk.filter(ordinal),
      isLeftOut: (ordinal) => this.chunk.isLeftOut(ordinal),
      sizeOf: (ordinal) => this.chunk.sizeOf(ordinal),
      owner: { instanceId, round, home: scope.run.deps.store.schema },
      contextFor: (ordinals) => {
        this.chunk.isLent = true;
        return this.keyed(writing, 'write', () => ordinals);
      },
    });
    if (this.output.finish) this.assertSameKind(firstWriter.kind, this.writer.kind);
  }

  /** What to commit with the chunk, so that another session can go on from it. */
  async advance(hasEnded: boolean): Promise<Advance> {
    const { input, output, writer, chunk } = this;
    const { itemsRead, estimate, result } = this.ledger.checkpoint;
    const remaining = input.remaining?.() ?? NaN;
    const finishes = output.finish && true;
    return {
      state: !hasEnded ? 'open' : finishes ? 'drained' : 'done',
      cursor: { kind: this.readerKind, value: input.cursor() },
      writerState: { kind: writer.kind, effects: writer.effects, finishes, value: await output.checkpoint?.() },
      result: { summary: { ...result.summary, ...input.summary?.(), ...output.summary?.() } },
      estimate: Number.isFinite(remaining) ? Math.round(itemsRead + chunk.read + remaining) : estimate,
    };
  }

  contextFor(ordinals: () => readonly number[]): StepContext {
    return this.keyed(this.context, 'process', ordinals);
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
