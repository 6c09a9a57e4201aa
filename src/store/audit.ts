import { hostname } from 'node:os';
import type { StoreDb } from '../databases/store-kit.js';
import { storable } from '../jobs/failure.js';
import type { Reject } from '../jobs/listeners.js';
import { type ChunkReason, groupByReason } from '../jobs/reject-reason.js';
import { type Counts, sumCounts } from '../jobs/result.js';
import type { Store } from './store.js';
import type { Checkpoint, Tables } from './tables.js';

const WORKER = `${process.pid}@${hostname()}`;

export interface AuditedReject extends Reject {
  /** Its number within its chunk. */
  ordinal: number;
  stack: string | undefined;
  /** Its place among its chunk's reasons. */
  reason?: number | undefined;
}

/** What the audit trail says of one chunk. */
export interface ChunkEntry extends Counts {
  startedAt: Date;
  rejects: AuditedReject[];
}

/** With its rejects grouped, so that a million of them can be counted by reason without being read. */
export type AuditedChunk = ChunkEntry & { reasons: ChunkReason[] };

export function withReasons(entry: ChunkEntry): AuditedChunk {
  const { reasons, places } = groupByReason(entry.rejects);
  return { ...entry, reasons, rejects: entry.rejects.map((reject, at) => ({ ...reject, reason: places[at] })) };
}

/** The audit row of the chunk that follows `checkpoint`. */
export function chunkRow(checkpoint: Checkpoint, entry: AuditedChunk): Tables['steps']['$inferSelect'] {
  const { executionId, step, partition, commits, retries } = checkpoint;
  // A cut may have split a surrogate pair.
  const reasons = entry.reasons.map((reason) => ({ ...reason, text: storable(reason.text) }));
  const times = { startedAt: entry.startedAt, endedAt: new Date() };
  return {
    executionId,
    step,
    partition,
    chunk: commits + 1,
    ...sumCounts([entry]),
    worker: WORKER,
    ...times,
    retries,
    reasons,
  };
}

/** Records rejects of the chunk that follows `checkpoint`. */
export function auditRejects(store: Store, db: StoreDb, checkpoint: Checkpoint, all: AuditedReject[]): Promise<void> {
  const { executionId, step, partition, commits } = checkpoint;
  const rows = all.map(({ fatal, ordinal, phase, position, line, header, record, error, stack, reason }) => ({
    executionId,
    step,
    partition,
    chunk: commits + 1,
    fatal,
    ordinal,
    phase,
    reason,
    line,
    position: storable(position),
    header: header && storable(header),
    record: storable(record),
    type: storable(error.type),
    message: storable(error.message),
    stack: stack && storable(stack),
  }));
  return store.audit.kit.insertAllAbsent(db, store.tables.stepExceptions, rows);
}
