import type { StepContext } from '../../jobs/context.js';
import { DataSourceError } from '../../jobs/errors.js';
import { sha256 } from '../../jobs/identity.js';
import type { ReadSession } from '../../jobs/reader.js';
import { type ChunkStepDefinition, provide } from '../../jobs/step.js';
import type { Writer, WriteSession } from '../../jobs/writer.js';
import type { Checkpoint } from '../../store/tables.js';
import type { Transaction } from '../../databases/postgres/connection/transaction.js';
import { idempotencyKey, type StepScope } from '../step-context.js';
import { Link } from '../../databases/postgres/user-db/step-connection.js';
import type { Chunk } from './chunk.js';

const nothing = (): Promise<void> => Promise.resolve();
const NO_INPUT: ReadSession<unknown> = { read: () => Promise.resolve(undefined), cursor: () => null, close: nothing };
const NO_OUTPUT: WriteSession<unknown> = { write: nothing, flush: nothing, close: nothing };

/** A step's reader and writer, open at a checkpoint. They serve chunk after chunk, until one is rolled back. */
export class Sessions {
  readonly link: Link;
  input = NO_INPUT;
  output = NO_OUTPUT;
  readerKind = '';
  writer!: Writer<unknown>;
  chunk!: Chunk;
  private readonly context: StepContext;

  constructor(
    private readonly scope: StepScope,
    private readonly step: ChunkStepDefinition,
  ) {
    this.link = new Link(scope);
    this.context = this.link.context('processor');
  }

  /** Goes on with a new chunk, in a new transaction. */
  enter(transaction: Transaction, chunk: Chunk): void {
    this.link.rooms.enter(transaction);
    this.chunk = chunk;
  }

  async open(checkpoint: Checkpoint, note: (text: string) => void): Promise<void> {
    const { link, scope } = this;
    const [reading, writing] = [link.context('reader'), link.context('writer')];
    const { job, identity, dryRun } = scope.run.execution;
    const { cursor, writerState, spec, state } = checkpoint;
    const reader = await provide(this.step.reader, reading, 'reader');
    await link.rooms.adopt('reader');
    this.readerKind = reader.kind;
    this.writer = await provide(this.step.writer, writing, 'writer');
    await link.rooms.adopt('writer');
    this.assertSameKind(cursor.kind, reader.kind);
    // What went into a table stays there, so any writer but a file's may go on from it.
    const wasFile = writerState.value !== undefined && writerState.effects !== 'transaction';
    if (wasFile || this.writer.effects === 'file') this.assertSameKind(writerState.kind, this.writer.kind);

    if (state === 'open') {
      this.input = await reader.open({
        cursor: cursor.value,
        partition: spec.value,
        step: reading,
        sql: link.sql('reader'),
        note,
      });
    }
    if (dryRun && this.writer.effects === 'external') {
      return note(
        `A dry run does not call a ${this.writer.kind}, so records that it would refuse are counted as written.`,
      );
    }
    this.output = await this.writer.open({
      state: writerState.value,
      stepKey: sha256(job, identity, this.step.name).slice(0, 16),
      dryRun,
      step: writing,
      sql: link.sql('writer'),
      note,
      isBadRecord: (error) =>
        !this.chunk.halt && !scope.signal.aborted && this.chunk.tries.judge(error).kind === 'bad-record',
      refuse: (ordinal, error) => this.chunk.refuse(ordinal, error),
      contextFor: (ordinals) => this.keyed(writing, 'write', () => ordinals),
    });
  }

  contextFor(ordinal: () => number): StepContext {
    return this.keyed(this.context, 'process', () => [ordinal()]);
  }

  async close(): Promise<void> {
    this.link.rooms.cut();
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
