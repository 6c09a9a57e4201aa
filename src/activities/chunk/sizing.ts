/** The most records asked of a reader at once. Small pieces let Node and Postgres work at the same time. */
const MAX_PIECE = 1000;
/** Wide records come in smaller pieces, so that their objects die young. */
const PIECE_BYTES = 512 * 1024;
const FIRST_PIECE = 40;
/**
 * The first chunk's pieces stay small for this many milliseconds. If V8 finds nearly all of the first hundreds of items
 * alive at once, it allocates all later ones as long-lived, which costs a tenth of the time and 50 MB.
 */
const WARM_UP = 100;
const FIRST_CHUNK = 1000;
const MAX_CHUNK = 50_000;
/** A chunk of no fixed size takes no new piece after this many milliseconds or bytes. */
const CHUNK_TIME = 500;
const CHUNK_BYTES = 16 * 1024 * 1024;

/** Decides how many records to read next, and so where a chunk ends. */
export class Sizing {
  private piece = FIRST_PIECE;
  private target = FIRST_CHUNK;
  private chunkStart = 0;
  private pieceStart = 0;

  /** `leastPiece` keeps concurrent processors busy. */
  constructor(private readonly leastPiece: number) {}

  /** How many to read, or 0 to end the chunk. `exact` is the chunk size, if one is set; `most` is what a limit leaves. */
  next(chunk: { read: number; bytes: number }, exact: number | undefined, most: number): number {
    const { read, bytes } = chunk;
    if (exact !== undefined) return Math.min(MAX_PIECE, exact - read, most - read);
    const now = Date.now();
    const mayGrow = this.target > FIRST_CHUNK || now - this.chunkStart > WARM_UP;
    if (read === 0) this.chunkStart = now;
    else if (mayGrow && now - this.pieceStart < CHUNK_TIME / 5) this.piece = Math.min(this.piece * 3, MAX_PIECE);
    else if (now - this.pieceStart > CHUNK_TIME / 2) this.piece = Math.ceil(this.piece / 2);
    this.pieceStart = now;
    if (bytes > 0) this.piece = Math.min(this.piece, Math.ceil((PIECE_BYTES * read) / bytes));

    if (now - this.chunkStart > CHUNK_TIME || bytes > CHUNK_BYTES) return 0;
    if (read < this.target)
      return Math.min(Math.max(this.piece, this.leastPiece), MAX_PIECE, this.target - read, most - read);
    this.target = Math.min(this.target * 4, MAX_CHUNK);
    return 0;
  }
}
