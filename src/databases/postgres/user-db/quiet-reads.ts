import { onlyReads } from './transaction-control.js';

const MAX_SHAPES = 100;
/** Those that passed their trial and later changed a setting all the same. It outlives the chunk that is run again. */
const suspects = new Set<string>();

/**
 * Knows the queries that change no setting, after which the settings need not be read back: that costs more than a
 * lookup does. Even a plain query may change one through a view or a policy, so each is first seen not to.
 */
export class QuietReads {
  private readonly proven = new Set<string>();
  private readonly onTrial = new Set<string>();

  /** Whether this statement, which is about to run, is known to be quiet. */
  includes(text: string): boolean {
    const shape = text.replace(/\$\d+(?:, ?\$\d+)*/g, '$');
    if (suspects.has(shape)) return false;
    if (this.proven.has(shape)) return true;
    if (this.proven.size + this.onTrial.size < MAX_SHAPES && onlyReads(text)) this.onTrial.add(shape);
    return false;
  }

  /** Ends the trial of those that have run since the last. */
  judge(wereQuiet: boolean): void {
    if (wereQuiet) for (const shape of this.onTrial) this.proven.add(shape);
    this.onTrial.clear();
  }

  /** One of them was not quiet after all. */
  distrust(): void {
    for (const shape of this.proven) suspects.add(shape);
  }
}
