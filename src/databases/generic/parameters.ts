import type { SQL } from 'drizzle-orm';
import { CasingCache } from 'drizzle-orm/casing';
import type { Writing as AnyWriting } from '../tables/clauses.js';
import type { Speech, Statement, Value } from './link.js';

export type Writing = AnyWriting<Parameters>;

/** The values of one statement. Each method takes one, and returns the SQL that stands for it. */
export class Parameters {
  readonly values: Value[] = [];

  constructor(
    private readonly speech: Speech,
    private readonly casing: CasingCache,
  ) {}

  add(value: unknown, isNumeric?: boolean): string {
    return this.speech.bind(value, this.values, isNumeric);
  }

  /** A Drizzle expression, with its own values. */
  embed(expression: SQL): string {
    const add = (value: unknown): string => this.add(value);
    const { casing, speech } = this;
    return expression.toQuery({
      casing,
      escapeName: speech.quote,
      escapeParam: (_, value) => add(value),
      escapeString: add,
    }).sql;
  }
}

export function statementOf(speech: Speech, write: Writing, casing = new CasingCache()): Statement {
  const parameters = new Parameters(speech, casing);
  return { text: write(parameters), values: parameters.values };
}
