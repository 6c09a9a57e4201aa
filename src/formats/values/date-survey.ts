import { ORDER_NAMES } from './date-parser.js';
import { dateSpellingOf, inOrder, ORDERS, tidy } from './date-spelling.js';
import { decides, SETTLING_VOTES } from './evidence.js';
import type { DateFormat, Order, Survey } from './format.js';

/** The first twelve days of a month have two readings, and the thirteenth settles them. */
const REACH = 12;
/** After this many cells that need no order, the column is taken to need none. */
const QUIET_CELLS = 200;

/** Finds the order of a column's day, month and year. The rules are those of docs/values.md. */
export class DateSurvey implements Survey {
  /** Cells whose spelling fixes the order: ISO, or with a month's name. */
  private fixed = 0;
  /** Cells that need an order; those of them with points; those that differ between day first and month first. */
  private ordered = 0;
  private dotted = 0;
  private open = 0;
  private readonly votes = { dmy: 0, mdy: 0, ymd: 0 };
  /** Cells like 25/04/03, which may also begin with the year, and the values at their two ends. */
  private readonly short = { cells: 0, slashed: 0, firsts: new Set<string>(), lasts: new Set<string>() };

  constructor(
    private readonly delimiter: string | undefined,
    private readonly base: DateFormat,
  ) {}

  add(text: string): void {
    const spelling = dateSpellingOf(tidy(text));
    if (spelling?.day) this.fixed++;
    if (!spelling?.fields) return;
    const { fields, separator } = spelling;
    const [dmy, mdy, ymd] = ORDERS.map((order) => inOrder(fields, order));
    if (!dmy && !mdy && !ymd) return;
    this.ordered++;
    if (separator === '.') this.dotted++;
    if (!dmy || !mdy) this.votes[dmy ? 'dmy' : mdy ? 'mdy' : 'ymd']++;
    else if (dmy.day !== mdy.day) this.open++;
    if (ymd) {
      this.short.cells++;
      if (separator === '/' || separator === '.') this.short.slashed++;
      this.short.firsts.add(fields[0]);
      this.short.lasts.add(fields[2]);
    }
  }

  get settled(): boolean {
    const order = this.voted();
    // In a sorted file, the first cells may all be one day, which says nothing of where its year stands.
    if (order && this.votes[order] >= SETTLING_VOTES) return !this.mayBeginWithYear || this.short.firsts.size > 3;
    return this.fixed >= QUIET_CELLS && this.order() === 'iso';
  }

  format(): DateFormat {
    const order = this.order();
    return order ? { ...this.base, order } : this.base;
  }

  guess(): string | undefined {
    const order = this.order();
    if (!order || order === 'iso') return undefined;
    return `dates written ${ORDER_NAMES[order]}`;
  }

  private get mayBeginWithYear(): boolean {
    return this.short.cells > 0.9 * this.ordered;
  }

  private order(): DateFormat['order'] {
    if (this.fixed >= 10 * Math.max(1, this.ordered) && this.ordered < 3) return 'iso';
    const voted = this.voted();
    if (voted) return voted;
    // No country writes 03.04.2025 month first and also separates cells with semicolons.
    const continental = this.delimiter === ';' && this.ordered > 0 && this.dotted === this.ordered;
    return continental && this.votes.mdy === 0 && !this.yearInDoubt() ? 'dmy' : undefined;
  }

  private voted(): Order | undefined {
    const { dmy, mdy, ymd } = this.votes;
    if (this.mayBeginWithYear && ymd >= 3) return 'ymd';
    if (this.yearInDoubt()) return undefined;
    if (decides(dmy, mdy, this.open, REACH)) return 'dmy';
    return decides(mdy, dmy, this.open, REACH) ? 'mdy' : undefined;
  }

  /** Years vary less than days. Where both ends vary alike, only slashes and points speak for a year at the end. */
  private yearInDoubt(): boolean {
    if (!this.mayBeginWithYear) return false;
    const { cells, slashed, firsts, lasts } = this.short;
    return this.votes.ymd > 0 || firsts.size < lasts.size || (firsts.size === lasts.size && slashed < cells);
  }
}
