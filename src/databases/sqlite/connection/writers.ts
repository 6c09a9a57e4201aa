import { lockTimeout } from './errors.js';

/** In milliseconds: the gap between chunks, in which another process that polls for the lock gets it. */
const GAP = 5;

interface Waiter {
  isBrief: boolean;
  admit(): void;
}

/** This process's connections to one file, which take turns at writing. */
export class Writers {
  private static readonly byPath = new Map<string, Writers>();
  /** How to end each transaction that holds a mark. */
  readonly marked = new Map<() => void, bigint>();
  private readonly waiting: Waiter[] = [];
  private isTaken = false;
  private chunkEndedAt = -GAP;

  static of(path: string): Writers {
    return this.byPath.get(path) ?? this.byPath.set(path, new Writers()).get(path)!;
  }

  evict(marks: bigint[]): void {
    for (const [end, mark] of this.marked) if (marks.includes(mark)) end();
  }

  /** Gives the function that ends the turn. Bookkeeping, which `isBrief`, goes before chunks. */
  turn(isBrief: boolean, patience: number, signal: AbortSignal): Promise<() => void> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
        this.waiting.splice(this.waiting.indexOf(waiter), 1);
      };
      const giveUp = (): void => (leave(), reject(signal.aborted ? (signal.reason as Error) : lockTimeout()));
      const end = (): void => {
        if (!isBrief) this.chunkEndedAt = performance.now();
        this.isTaken = false;
        this.admitNext();
      };
      const waiter = { isBrief, admit: () => (leave(), resolve(end)) };
      const timer = setTimeout(giveUp, patience);
      signal.addEventListener('abort', giveUp);
      this.waiting.push(waiter);
      this.admitNext();
    });
  }

  private admitNext(): void {
    const next = this.waiting.find(({ isBrief }) => isBrief) ?? this.waiting[0];
    if (this.isTaken || !next) return;
    const left = this.chunkEndedAt + GAP - performance.now();
    if (!next.isBrief && left > 0) return void setTimeout(() => this.admitNext(), left);
    this.isTaken = true;
    next.admit();
  }
}
