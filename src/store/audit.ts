import { hostname } from 'node:os';
import { sql } from 'drizzle-orm';
import type { TypedQueryBuilder } from 'drizzle-orm/query-builders/query-builder';
import { storable } from '../jobs/failure.js';
import type { Reject } from '../jobs/listeners.js';
import type { Counts } from '../jobs/result.js';
import type { Place } from './fence.js';
import type { Database, Store } from './store.js';

const WORKER = `${process.pid}@${hostname()}`;

export interface AuditedReject extends Reject {
  /** Its number within its chunk. */
  ordinal: number;
  stack: string | undefined;
}

/** What the audit trail says of one chunk. */
export interface ChunkEntry extends Counts {
  startedAt: Date;
  rejects: AuditedReject[];
}

export interface AuditWriter {
  /** The insert of a chunk's row, for a statement that is executed with `chunkValues`. */
  chunk: TypedQueryBuilder<undefined> & { execute(values: Record<string, unknown>): Promise<unknown> };
  rejects(chunk: number, rejects: AuditedReject[]): Promise<void>;
}

/** The placeholders of `AuditWriter.chunk`, named apart from a checkpoint's. */
export function chunkValues(chunk: number, entry: ChunkEntry): Record<string, unknown> {
  const { itemsRead: read, itemsWritten: written, itemsFiltered: filtered, errorsSkipped: skipped, startedAt } = entry;
  return { chunk, read, written, filtered, skipped, startedAt, endedAt: new Date() };
}

/** Builds the statements once, since they run for every chunk. They are unnamed, which suits PgBouncer. */
export function auditWriter({ tables }: Store, db: Database, { executionId, step, partition }: Place): AuditWriter {
  const $ = sql.placeholder.bind(sql);
  const insertChunk = db.insert(tables.steps).values({
    executionId,
    step,
    partition,
    worker: WORKER,
    chunk: $('chunk'),
    itemsRead: $('read'),
    itemsWritten: $('written'),
    itemsFiltered: $('filtered'),
    errorsSkipped: $('skipped'),
    startedAt: $('startedAt'),
    endedAt: $('endedAt'),
  });
  // A list of rows would be slow, and would overflow the limit on parameters.
  const insertRejects = db
    .insert(tables.stepExceptions)
    .select(
      sql`select ${executionId}::bigint, ${step}::text, ${partition}::integer, ${$('chunk')}::bigint, *, now() from unnest(
        ${$('fatal')}::boolean[], ${$('ordinal')}::integer[], ${$('phase')}::text[], ${$('position')}::text[],
        ${$('line')}::bigint[], ${$('header')}::text[], ${$('record')}::text[], ${$('type')}::text[],
        ${$('message')}::text[], ${$('stack')}::text[])`,
    )
    .onConflictDoNothing()
    .prepare('');

  async function rejects(chunk: number, all: AuditedReject[]): Promise<void> {
    if (all.length === 0) return;
    const texts = (pick: (reject: AuditedReject) => string | undefined): (string | null)[] =>
      all.map(pick).map((text) => (text === undefined ? null : storable(text)));
    await insertRejects.execute({
      chunk,
      fatal: all.map(({ fatal }) => fatal),
      ordinal: all.map(({ ordinal }) => ordinal),
      line: all.map(({ line }) => line ?? null),
      phase: texts(({ phase }) => phase),
      position: texts(({ position }) => position),
      header: texts(({ header }) => header),
      record: texts(({ record }) => record),
      type: texts(({ error }) => error.type),
      message: texts(({ error }) => error.message),
      stack: texts(({ stack }) => stack),
    });
  }

  return { chunk: insertChunk, rejects };
}
