/**
 * Foresees a flush after every write, as a processor that queries for each piece asks for. A writer that begins it
 * unasked lets the database work while the next piece is read.
 */
export class FlushRhythm {
  private writes = 0;
  private writesBefore = 0;

  /** Whether a flush is likely to come next. */
  wrote(): boolean {
    return ++this.writes === 1 && this.writesBefore === 1;
  }

  flushed(): void {
    if (this.writes > 0) [this.writes, this.writesBefore] = [0, this.writes];
  }
}
