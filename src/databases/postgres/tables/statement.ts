import type { SQL } from 'drizzle-orm';
import type { CasingCache } from 'drizzle-orm/casing';
import pg from 'pg';
import { WireBuffer } from '../../tables/wire-buffer.js';

export const quote = (name: string): string => pg.escapeIdentifier(name);

/** The parameters of one statement. Each method takes a value and returns the SQL that stands for it. */
export class Parameters {
  readonly values: unknown[] = [];

  constructor(private readonly casing: CasingCache) {}

  add(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  /** A `text[]`, for `unnest`. In binary form, which neither side has to escape. */
  texts(texts: readonly (string | null | undefined)[]): string {
    const bytes = new WireBuffer(20 + 16 * texts.length);
    // One dimension, may hold NULLs, the type of the elements, their number, the first index.
    for (const word of [1, 1, pg.types.builtins.TEXT, texts.length, 1]) bytes.int32(word);
    for (const text of texts) {
      if (text == null) bytes.int32(-1);
      else bytes.counted(text);
    }
    return `${this.add(bytes.done())}::text[]`;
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
  /** How many rows it should store, if that is known. */
  rows?: number;
}
