import { hostname } from 'node:os';
import type { StoreDb } from '../databases/store-kit.js';
import { storable } from '../jobs/failure.js';
import type { Reject } from '../jobs/listeners.js';
import { type Counts, sumCounts } from '../jobs/result.js';
import type { Store } from './store.js';
import type { Checkpoint, Tables } from './tables.js';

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

/** The audit row of the chunk that follows `checkpoint`. */
export function chunkRow(checkpoint: Checkpoint, entry: ChunkEntry): Tables['steps']['$inferSelect'] {
  const { executionId, step, partition, commits } = checkpoint;
  const times = { startedAt: entry.startedAt, endedAt: new Date() };
  return { executionId, step, partition, chunk: commits + 1, ...sumCounts([entry]), worker: WORKER, ...times };
}

/** Records rejects of the chunk that follows `checkpoint`. */
export function auditRejects(store: Store, db: StoreDb, checkpoint: Checkpoint, all: AuditedReject[]): Promise<void> {
  const { executionId, step, partition, commits } = checkpoint;
  const rows = all.map(({ fatal, ordinal, phase, position, line, header, record, error, stack }) => ({
    executionId,
    step,
    partition,
    chunk: commits + 1,
    fatal,
    ordinal,
    phase,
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
