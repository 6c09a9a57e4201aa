import type { SQL } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import pg from 'pg';
import type { StepContext } from '../../jobs/context.js';

export const quote = (name: string): string => pg.escapeIdentifier(name);

/** How the user's Drizzle names columns. It offers no public way to ask. */
export function casingOf(step: StepContext): CasingCache {
  return (step.db as unknown as { dialect: { casing: CasingCache } }).dialect.casing;
}

/** The parameters of one statement. Each method takes a value and returns the SQL that stands for it. */
export class Parameters {
  readonly values: unknown[] = [];

  constructor(private readonly casing: CasingCache) {}

  add(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  /** A `text[]`, for `unnest`. Several times faster than leaving the array to pg. */
  texts(texts: readonly (string | null | undefined)[]): string {
    const elements = texts.map((text) => {
      if (text == null) return 'NULL';
      return `"${text.includes('"') || text.includes('\\') ? text.replace(/["\\]/g, '\\$&') : text}"`;
    });
    return `${this.add(`{${elements.join()}}`)}::text[]`;
  }

  /** A user's SQL expression, with its own parameters. */
  embed(expression: SQL): string {
    const query = expression.toQuery({
      casing: this.casing,
      escapeName: quote,
      escapeParam: (index) => `$${index + 1}`,
      escapeString: (text) => pg.escapeLiteral(text),
      paramStartIndex: { value: this.values.length },
    });
    for (const value of query.params) this.values.push(value);
    return query.sql;
  }
}

export interface Statement {
  text: string;
  values: unknown[];
}
