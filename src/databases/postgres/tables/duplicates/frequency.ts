import type { Violation } from './violation.js';

/** A refusal counts for less by a factor of e after this many rows. */
const MEMORY = 10_000;
/** About one in 3,000 rows. From there a look before each COPY costs less than the COPYs that are undone. */
const FREQUENT = 2.5;

/** Tells from recent refusals whether duplicates are worth looking for. */
export class Frequency {
  private violation: Violation | undefined;
  private duplicates = 0;
  /** Each spoils a screened piece. */
  private others = 0;

  /** The violation to look for, if any. */
  get frequent(): Violation | undefined {
    return this.duplicates >= FREQUENT && this.others < FREQUENT ? this.violation : undefined;
  }

  passed(rows: number): void {
    const kept = Math.exp(-rows / MEMORY);
    this.duplicates *= kept;
    this.others *= kept;
  }

  /** Without a violation, the refusal was of another kind. */
  refused(violation?: Violation, count = 1): void {
    if (violation && this.duplicates < 0.5 && violation.index !== this.violation?.index) this.violation = violation;
    if (violation && violation.index === this.violation?.index) this.duplicates += count;
    else this.others += count;
  }
}
