import type { Processor } from '../../jobs/step.js';
import { BATCH_SIZE } from './process/all-at-once.js';

/** The most records asked of a reader at once. Small pieces let Node and the database work at the same time. */
const MAX_PIECE = 1000;
/** With a batch processor, whose queries end the writer's load each time that they follow it. */
const MAX_BATCHED_PIECE = 4 * BATCH_SIZE;
/** Wide records come in smaller pieces, so that their objects die young. */
const PIECE_BYTES = 512 * 1024;
const FIRST_PIECE = 40;
/**
 * The first chunk's pieces stay small for this many milliseconds. If V8 finds nearly all of the first hundreds of items
 * alive at once, it allocates all later ones as long-lived, which costs a tenth of the time and 50 MB.
 */
const WARM_UP = 100;
/** A piece grows while its records take less than this many milliseconds and four times its fixed cost. */
const PIECE_TIME = 100;
/** Work goes on for this many times as long as a probe took before there is another. */
const PROBE_SHARE = 30;
const FIRST_CHUNK = 1000;
const MAX_CHUNK = 50_000;
/** A chunk of no fixed size takes no new piece after this many milliseconds or bytes. */
const CHUNK_TIME = 500;
const CHUNK_BYTES = 16 * 1024 * 1024;
/** Over a slow link a chunk lasts this many times as long as its commit, up to `MAX_CHUNK_TIME`. */
const COMMIT_SHARE = 10;
const MAX_CHUNK_TIME = 3000;
/** A smaller chunk is read in no time, and may be chosen so that each record is read only after the last has committed. */
const LEAST_READ_EARLY = 100;

interface Timing {
  records: number;
  time: number;
}

const inWholeBatches = (size: number): number => (size > BATCH_SIZE ? size - (size % BATCH_SIZE) : size);

/** A power of two, since a table's next page is fetched early only while the size stays the same. */
const steady = (size: number): number => 2 ** Math.max(0, Math.floor(Math.log2(size)));

const byRun = new WeakMap<object, Map<string, Sizing>>();

/**
 * Decides how many records to read next, and so where a chunk ends. A cost for each record calls for small pieces, so
 * that work is committed and a stop is heard. A cost for each query or commit calls for large ones, which pay it seldom.
 */
export class Sizing {
  private piece = FIRST_PIECE;
  private target = FIRST_CHUNK;
  /** What a piece costs however few its records. */
  private fixedCost = 0;
  /** A slow piece, while the next one asks for a single record to learn how much of its time was fixed. */
  private probed: Timing | undefined;
  private probeAfter = 0;
  /** The shortest time seen between two chunks. */
  private commitCost: number | undefined;
  private chunkStart = 0;
  private chunkEnd: number | undefined;
  private pieceStart = { read: 0, at: 0 };

  /** Keeps concurrent processors busy, and batches full. */
  private readonly leastPiece: number;
  private readonly mostPiece: number;

  private constructor(processors: readonly Processor[]) {
    const hasBatch = processors.some(({ isBatch }) => isBatch);
    const busy = processors.map(({ concurrency }) => (concurrency > 1 ? concurrency * 4 : 1));
    this.leastPiece = Math.max(hasBatch ? BATCH_SIZE : 1, ...busy);
    this.mostPiece = hasBatch ? MAX_BATCHED_PIECE : MAX_PIECE;
  }

  /** Goes on from what this worker learnt in the partition's last slice, since learning costs several queries. */
  static of(
    { run, place }: { run: object; place: { step: string; partition: number } },
    processors: readonly Processor[],
  ): Sizing {
    const known = byRun.get(run) ?? new Map<string, Sizing>();
    const key = `${place.partition} ${place.step}`;
    // A copy, because a slice that was given up may still be running.
    const sizing = Object.assign(new Sizing(processors), known.get(key), { chunkEnd: undefined });
    byRun.set(run, known.set(key, sizing));
    return sizing;
  }

  /** How many to read, or 0 to end the chunk. `exact` is the chunk size, if one is set; `most` is what a limit leaves. */
  next(chunk: { read: number; bytes: number }, exact: number | undefined, most: number): number {
    const { read, bytes } = chunk;
    if (exact !== undefined) return Math.min(this.mostPiece, exact - read, most - read);
    const now = performance.now();
    if (read === 0) this.beginChunk(now);
    else if (read > this.pieceStart.read) {
      const mayGrow = this.target > FIRST_CHUNK || this.chunkEnd !== undefined || now - this.chunkStart > WARM_UP;
      this.resize({ records: read - this.pieceStart.read, time: now - this.pieceStart.at }, mayGrow);
    }
    this.pieceStart = { read, at: now };
    // Before the first record, the bytes are a writer's header.
    if (read > 0 && bytes > 0) this.piece = Math.min(this.piece, steady((PIECE_BYTES * read) / bytes));

    const worthwhile = Math.min((this.commitCost ?? 0) * COMMIT_SHARE, MAX_CHUNK_TIME);
    const isFull = now - this.chunkStart > Math.max(CHUNK_TIME, worthwhile) || bytes > CHUNK_BYTES;
    const size = this.probed ? 1 : Math.max(inWholeBatches(this.piece), this.leastPiece);
    if (!isFull && read < this.target) return Math.min(size, this.mostPiece, this.target - read, most - read);
    if (!isFull) this.target = Math.min(this.target * 4, worthwhile > CHUNK_TIME ? MAX_CHUNK * 4 : MAX_CHUNK);
    this.chunkEnd = now;
    return 0;
  }

  /** The first piece of a chunk that is still to begin, or 0. Chunks that size themselves end too seldom to gain by it. */
  early(exact: number | undefined, most: number): number {
    return exact !== undefined && exact >= LEAST_READ_EARLY ? this.next({ read: 0, bytes: 0 }, exact, most) : 0;
  }

  private beginChunk(now: number): void {
    if (this.chunkEnd !== undefined) this.commitCost = Math.min(this.commitCost ?? Infinity, now - this.chunkEnd);
    this.chunkStart = now;
  }

  private resize(last: Timing, mayGrow: boolean): void {
    const { probed } = this;
    if (probed) {
      // The line through the two timings meets no records at the fixed cost.
      const perRecord = Math.max(0, probed.time - last.time) / (probed.records - 1);
      this.fixedCost = Math.max(0, last.time - perRecord);
      this.probed = undefined;
      this.probeAfter = performance.now() + last.time * PROBE_SHARE;
    }
    const { records, time } = probed ?? last;
    // The piece may have been cut short by its chunk or its reader.
    const forRecords = (Math.max(0, time - this.fixedCost) * this.piece) / records;
    const aim = PIECE_TIME + this.fixedCost * 4;
    if (forRecords < aim) {
      if (mayGrow) this.piece = Math.min(this.piece * 3, this.mostPiece);
    } else if (!probed && this.mayProbe(last)) this.probed = last;
    else if (forRecords > aim * 3) this.piece = Math.ceil((this.piece * aim * 2) / forRecords);
  }

  /** Concurrent processors would stand idle meanwhile, and their pieces have a least size anyway. */
  private mayProbe({ records }: Timing): boolean {
    return records > this.leastPiece && performance.now() >= this.probeAfter;
  }
}
