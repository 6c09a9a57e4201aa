import { decides, SETTLING_VOTES } from './evidence.js';
import type { Mark, NumberFormat, Survey } from './format.js';
import { MARK_NAMES, otherMark } from './number-parser.js';
import { digitsOf, spellingOf } from './number-spelling.js';

const MARKS = ['.', ','] as const;
/** After this many cells without a mark in doubt, reading on costs more than it can tell. */
const QUIET_CELLS = 5000;
const REACH = 5;

/** Finds a column's decimal mark. The rules are those of docs/values.md. */
export class NumberSurvey implements Survey {
  private cells = 0;
  /** Cells that are numbers under this decimal mark only. */
  private readonly votes = { '.': 0, ',': 0 };
  /** Those of them that show the other mark between thousands, which no slip of a finger does. */
  private readonly proofs = { '.': 0, ',': 0 };
  /** Cells like 1,234, by the mark that they hold. */
  private readonly open = { '.': 0, ',': 0 };
  /** Those of them that end in 000, and so are integers under either reading. */
  private round = 0;
  /** Those like 1.250, whose writer does not drop trailing zeros. */
  private padded = 0;
  /** Integers from 1 to 999, which a column with three fixed decimals does not hold. */
  private small = 0;
  /** Those of them from 100 on. */
  private hundreds = 0;
  /** Larger integers without a mark, which a column with thousands marks does not hold. */
  private ungrouped = 0;

  constructor(private readonly delimiter: string | undefined) {}

  add(text: string): void {
    this.cells++;
    const spelling = /^\d+$/.test(text) ? { negative: false, body: text, exponent: undefined } : spellingOf(text);
    if (!spelling) return;
    const { body } = spelling;
    if (!/[.,]/.test(body)) {
      if (body.length > 3) this.ungrouped++;
      else if (body !== '0') this.small++;
      if (body.length === 3) this.hundreds++;
      return;
    }
    const [mark, second] = MARKS.filter((decimal) => digitsOf(spelling, decimal));
    if (second) {
      this.open[body.includes(',') ? ',' : '.']++;
      if (body.endsWith('000')) this.round++;
      if (body.endsWith('0')) this.padded++;
    } else if (mark) {
      this.votes[mark]++;
      if (body.includes(otherMark(mark))) this.proofs[mark]++;
    }
  }

  get settled(): boolean {
    const mark = this.voted();
    if (mark && this.votes[mark] >= SETTLING_VOTES) return true;
    return this.cells >= QUIET_CELLS && (this.openCells === 0 || this.format().decimal !== undefined);
  }

  format(): NumberFormat {
    const voted = this.voted();
    if (voted) return { kind: 'number', decimal: voted };
    const grouping = this.likelyGrouping();
    // Decimals that drop their trailing zeros would have shown one or two places by now.
    const wholeThroughout = this.small >= (this.openCells >= 10 ? 3 : 30) && this.ungrouped === 0;
    if (grouping && wholeThroughout) {
      return { kind: 'number', decimal: otherMark(grouping) };
    }
    const format: NumberFormat = { kind: 'number' };
    // Cells that show no mark say nothing of those further down.
    const onlyPoints = this.open['.'] > 0 && this.open[','] === 0;
    const isPlain = this.pointIsUsual && onlyPoints && this.votes[','] * REACH <= this.open['.'];
    if (isPlain && !this.suggestsThousands()) format.plainPoint = true;
    // That the user calls them integers counts, once the cells would be none under the other reading.
    const fractional = this.openCells > 2 * this.round && (this.pointIsUsual || this.openCells >= 3);
    if (grouping && (this.small > 0 || fractional)) format.integerGrouping = grouping;
    return format;
  }

  guess(): string | undefined {
    const { decimal, integerGrouping } = this.format();
    if (decimal === ',') return this.votes[','] > 0 ? 'a decimal comma' : 'points between thousands';
    if (decimal === '.' && this.open[','] + this.proofs['.'] > 0) return 'commas between thousands';
    return integerGrouping && `${MARK_NAMES[integerGrouping]}s between the thousands of integers`;
  }

  private get openCells(): number {
    return this.open['.'] + this.open[','];
  }

  /** Those who write decimal commas do not separate their cells with commas. */
  private get pointIsUsual(): boolean {
    return (this.delimiter ?? ',') === ',';
  }

  /** Whether 12.480 stands beside the likes of 870. That is a doubt, but too little to overturn the usual reading. */
  private suggestsThousands(): boolean {
    if (this.small === 0 || this.ungrouped > 0 || this.votes['.'] > 0) return false;
    const open = this.open['.'];
    const signs = [this.hundreds > 0, this.padded > 0, open >= 10, this.small >= 3 && open >= 3];
    return signs.filter(Boolean).length >= 2 || (this.hundreds > 0 && open >= 2);
  }

  private voted(): Mark | undefined {
    return MARKS.find((mark) => {
      const proven = this.proofs[mark] > 0;
      const usual = mark === ',' && this.pointIsUsual && !proven ? this.open['.'] : 0;
      return decides(this.votes[mark], this.votes[otherMark(mark)] + usual, proven ? 0 : this.openCells, REACH);
    });
  }

  /** The one mark in doubt, if nothing speaks against its separating thousands. */
  private likelyGrouping(): Mark | undefined {
    const usualDecimal = this.pointIsUsual ? '.' : this.delimiter === ';' ? ',' : undefined;
    return MARKS.find(
      (mark) =>
        mark !== usualDecimal &&
        this.votes[mark] === 0 &&
        this.open[otherMark(mark)] === 0 &&
        this.open[mark] > this.ungrouped &&
        // Between tabs or pipes, 1.234 is too often a program's decimal.
        (mark === ',' || this.delimiter === ';'),
    );
  }
}
